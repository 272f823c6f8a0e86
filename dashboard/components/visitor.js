const KEY = "esl-workspace";
const REPEAT_MS = 5000;

// Two frames, since Bokeh paints in the first. A hidden tab has no frames, hence the timer.
function painted() {
  return new Promise((resolve) => {
    requestAnimationFrame(() => requestAnimationFrame(resolve));
    setTimeout(resolve, document.hidden ? 0 : 5000);
  });
}

export function render({ model }) {
  const banner = document.createElement("div");
  const greet = () => {
    try {
      model.send_msg({ own: sessionStorage.getItem(KEY), last: localStorage.getItem(KEY) });
    } catch {
      model.send_msg({ own: null, last: null }); // the browser forbids storage
    }
  };
  model.on("msg:custom", ({ own, last }) => {
    if (own) sessionStorage.setItem(KEY, own);
    if (last) localStorage.setItem(KEY, last);
  });
  greet();
  const echo = async () => {
    const { request } = model;
    await painted();
    model.send_msg({ painted: request });
  };
  model.on("request", echo);
  echo();
  // The rest of the page waits for these two messages, and the server ignores a repeat of either.
  setTimeout(() => (greet(), echo()), REPEAT_MS);
  window.Bokeh.documents[0]?.on_event("connection_lost", () => {
    banner.className = "notice floating error";
    banner.textContent =
      "The connection to ESL is lost. Reload the page: your file and the finished conditions are kept.";
  });
  return banner;
}
