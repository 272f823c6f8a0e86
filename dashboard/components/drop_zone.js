const CHUNK = 2 ** 20;

export function render({ model }) {
  const box = document.createElement("div");
  box.innerHTML = `<label class="drop" tabindex="0"><input type="file" hidden><b></b><span></span></label>
    <textarea class="paste" rows="1" placeholder="… or paste cells from a spreadsheet here"></textarea>
    <div role="alert"></div>`;
  const [zone, paste, alert] = box.children;
  const [picker, prompt, hint] = zone.children;
  prompt.textContent = model.prompt;
  hint.textContent = model.hint;
  picker.multiple = model.several;
  const showPaste = () => (paste.hidden = !model.pasting);
  model.on("pasting", showPaste);
  showPaste();
  let [files, stream] = [[], null];

  function send(start) {
    const reader = new FileReader();
    reader.onload = () => {
      const content = reader.result.split("base64,")[1] ?? "";
      model.send_msg({ files: files.map(({ name, size }) => [name, size]), start, content });
    };
    reader.onerror = () => finish("The browser could not read that. Choose a file, not a folder.");
    reader.readAsDataURL(stream.slice(start, start + CHUNK));
  }

  function begin(chosen) {
    if (!chosen.length || stream) return;
    finish("");
    files = [...chosen].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    stream = new Blob(files);
    send(0);
  }

  function finish(error) {
    stream = null;
    hint.textContent = model.hint;
    alert.className = error ? "notice error" : "";
    alert.textContent = error ?? "";
  }

  model.on("msg:custom", ({ received, error }) => {
    if (!received) {
      picker.value = "";
      return finish(error);
    }
    hint.textContent = `Sending, ${Math.round((100 * received) / stream.size)} %`;
    send(received);
  });
  picker.onchange = () => begin(picker.files);
  zone.onkeydown = (event) => ["Enter", " "].includes(event.key) && picker.click();
  zone.ondragover = (event) => event.preventDefault();
  zone.ondrop = (event) => {
    event.preventDefault();
    begin(event.dataTransfer.files);
  };
  paste.onpaste = (event) => {
    event.preventDefault();
    begin([new File([event.clipboardData.getData("text/plain")], "pasted cells.tsv")]);
  };
  return box;
}
