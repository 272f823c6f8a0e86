const CLICKED = ".bk-tab, .tabulator-row, .tabulator-col";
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
function typed(words, value, row, { field, compares }) {
  const plain = (text) => text.toLowerCase().replaceAll("−", "-").trim();
  const [, sign, equal, limit] = plain(words).match(/^([<>])(=?) *([-+.,0-9e]+)$/) ?? [];
  if (!sign || !compares) return plain(row[field]).includes(plain(words));
  const excess = (value - Number(limit.replace(",", "."))) * (sign == ">" ? 1 : -1);
  return equal ? excess >= 0 : excess > 0;
}

// Any change of size makes Bokeh measure the whole page again, with the plots of closed tabs.
// Opening a tab lays the page out anyway, so a closed one can be passed over.
function spareClosedTabs() {
  const { prototype } = Bokeh.Models["panel.models.layout.Column"].prototype.default_view;
  for (const step of ["measure_layout", "update_bbox", "_compute_layout", "after_layout"]) {
    const usual = prototype[step];
    prototype[step] = function () {
      const { visible, css_classes } = this.model;
      if (visible || this.is_displayed || !css_classes.includes("holder")) return usual.call(this);
    };
  }
}

export function render() {
  spareClosedTabs();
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
