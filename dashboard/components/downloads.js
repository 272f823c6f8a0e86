function decoded(piece) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(piece);
  const text = atob(piece);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

function save(name, pieces) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(pieces));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export function render({ model }) {
  const progress = document.createElement("div");
  let pieces = []; // Blobs, which the browser may move to its disk
  model.on("msg:custom", ({ name, size, start, piece }) => {
    const bytes = decoded(piece);
    const received = start + bytes.length;
    const done = received >= size;
    pieces.push(new Blob([bytes]));
    progress.className = done ? "" : "notice floating";
    progress.textContent = done ? "" : `Downloading ${name}: ${Math.round((100 * received) / size)} %`;
    if (done) {
      save(name, pieces);
      pieces = [];
    }
    model.send_msg(received);
  });
  return progress;
}
