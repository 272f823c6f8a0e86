export function render({ model, el }) {
  const box = document.createElement("div");
  const show = () => {
    const focused = el.getRootNode().activeElement?.dataset?.action;
    box.innerHTML = model.content;
    [...box.querySelectorAll("[data-action]")].find((item) => item.dataset.action === focused)?.focus();
  };
  show();
  model.on("content", show);
  box.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action;
    if (action) model.send_msg(action);
  });
  model.on("msg:custom", ({ name, content }) => {
    const text = atob(content);
    const bytes = new Uint8Array(text.length);
    for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([bytes]));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
  return box;
}
