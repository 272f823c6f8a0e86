function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function render({ model }) {
  const box = element("div", { className: "sliders" });
  let rows = {};
  let pending = {};
  let waiting = false;

  function send() {
    if (waiting || !Object.keys(pending).length) return;
    waiting = true;
    model.send_msg(pending);
    pending = {};
  }

  function row(item) {
    const scale = item.log ? Math.log10 : (value) => value;
    const [min, max] = item.range.map(scale);
    const slider = element("input", { type: "range", min, max, step: (max - min) / 400, ariaLabel: item.label });
    const typed = element("input", { type: "text", inputMode: "decimal", ariaLabel: `${item.label} value` });
    const note = element("div", { className: "note", textContent: item.note });
    const show = (value) => {
      typed.value = Number(value.toPrecision(6));
      slider.value = Math.max(scale(value), min);
    };
    const change = (value) => {
      note.textContent = "";
      pending[item.name] = value;
      send();
    };
    slider.oninput = () => {
      typed.value = Number((item.log ? 10 ** slider.value : Number(slider.value)).toPrecision(3));
      change(Number(typed.value));
    };
    typed.onchange = () => {
      const value = Number(typed.value.trim().replace(",", ".").replace("−", "-") || NaN);
      if (Number.isFinite(value)) show(value);
      change(Number.isFinite(value) ? value : null);
    };
    show(item.value);
    rows[item.name] = { show, note };
    const label = element(
      "div",
      { className: "label", tabIndex: 0 },
      item.label + " ",
      element("i", { innerHTML: item.symbol }),
      element("span", { className: "unit", textContent: item.unit }),
      element("span", { className: "tip", role: "tooltip", textContent: item.help }),
    );
    return element("div", { className: "slider" }, label, slider, typed, note);
  }

  function build() {
    rows = {};
    pending = {};
    const groups = new Map();
    for (const item of model.rows) groups.set(item.group, [...(groups.get(item.group) ?? []), row(item)]);
    box.replaceChildren(
      ...[...groups].flatMap(([name, items]) => (name ? [element("h4", {}, name), ...items] : items)),
    );
  }

  model.on("msg:custom", (refused) => {
    for (const [name, { message, value }] of Object.entries(refused)) {
      rows[name]?.show(value);
      if (rows[name]) rows[name].note.textContent = message;
    }
    requestAnimationFrame(() => {
      waiting = false;
      send();
    });
  });
  model.on("rows", build);
  build();
  return box;
}
