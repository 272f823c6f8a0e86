export function render({ model }) {
  const box = document.createElement("div");
  const show = () => (box.innerHTML = model.content);
  show();
  model.on("content", show);
  return box;
}
