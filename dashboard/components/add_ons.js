const CLICKED = ".bk-tab, .tabulator-row, .tabulator-col";
const LOCAL = ["holder", "sheet"];
const STEPS = {
  ArrowLeft: "previousElementSibling",
  ArrowUp: "previousElementSibling",
  ArrowRight: "nextElementSibling",
  ArrowDown: "nextElementSibling",
};

// Enter and Space click the focused tab, row or column header. The arrows move to its neighbour.
function press(event) {
  const [focused] = event.composedPath();
  if (!focused.matches?.(CLICKED) || event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key == "Enter" || event.key == " ") {
    (focused.querySelector(".tabulator-cell.first") ?? focused).click();
  } else if (event.key in STEPS) {
    focused[STEPS[event.key]]?.focus();
  } else {
    return;
  }
  event.preventDefault();
}

// Tell screen readers that these are tabs, and which one is open.
function describe(view) {
  const header = view.shadow_el.querySelector(".bk-header");
  const mark = () => {
    for (const tab of header.querySelectorAll(".bk-tab")) {
      tab.parentElement.setAttribute("role", "tablist");
      tab.setAttribute("role", "tab");
      tab.setAttribute("aria-selected", tab.classList.contains("bk-active"));
    }
  };
  if (!header) return;
  new MutationObserver(mark).observe(header, { subtree: true, childList: true, attributeFilter: ["class"] });
  mark();
}

// A column's filter: "> 5" and "< 0.1" compare numbers; anything else is looked for in the text.
function typed(words, value, row, { place, compares }) {
  const plain = (text) => text.toLowerCase().replaceAll("−", "-").trim();
  const [, sign, equal, limit] = plain(words).match(/^([<>])(=?) *([-+.,0-9e]+)$/) ?? [];
  if (!sign || !compares) return plain(row.texts.split("\t")[place]).includes(plain(words));
  const excess = (value - Number(limit.replace(",", "."))) * (sign == ">" ? 1 : -1);
  return equal ? excess >= 0 : excess > 0;
}

// Any change makes Bokeh restyle and measure the whole page, with the plots of closed tabs. Here
// CSS places the tabs and cards, so each lays out only itself, when its size or content changes.
function layOutLocally() {
  const { prototype } = Bokeh.Models["panel.models.layout.Column"].prototype.default_view;
  const [working, laidOut] = [new Set(), new WeakSet()];
  const wrap = (step, instead) => {
    const usual = prototype[step];
    prototype[step] = function () {
      const isLocal = this.model.css_classes.some((name) => LOCAL.includes(name));
      return isLocal ? instead(this, () => usual.call(this)) : usual.call(this);
    };
  };
  const asRoot = (view, work) => {
    if (working.has(view)) return work();
    working.add(view);
    try {
      work();
    } finally {
      working.delete(view);
    }
  };
  for (const step of ["update_layout", "measure_layout", "update_bbox", "_compute_layout", "after_layout"]) {
    wrap(step, (view, usual) => (working.has(view) || !laidOut.has(view)) && usual());
  }
  wrap("_update_layout", (view, usual) => {
    usual();
    delete view.layout; // or Bokeh would align its plots with those of other cards
  });
  wrap("after_resize", asRoot);
  wrap("compute_layout", (view) => asRoot(view, () => {
    if (!view.el.getClientRects().length) return; // hidden; showing it changes its size
    view.measure_layout();
    view.update_bbox();
    view._compute_layout();
    view.after_layout();
    laidOut.add(view);
  }));
  wrap("invalidate_layout", (view) => asRoot(view, () => {
    view.update_layout();
    view.compute_layout();
  }));
}

export function render() {
  layOutLocally();
  Tabulator.extendModule("filter", "filters", { typed });
  document.addEventListener("keydown", press);
  const TabsView = Bokeh.Models["panel.models.tabs.Tabs"].prototype.default_view;
  const { render: draw } = TabsView.prototype;
  TabsView.prototype.render = function () {
    draw.call(this);
    describe(this);
  };
  for (const view of Bokeh.index.all_views()) if (view instanceof TabsView) describe(view);
}
