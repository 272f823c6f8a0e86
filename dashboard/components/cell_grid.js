const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const HEADING = -1; // the row or column of a place in the headings

export function render({ model }) {
  const box = document.createElement("div");
  const table = box.appendChild(document.createElement("table"));
  box.className = "frame";
  Object.assign(table, { tabIndex: 0, role: "grid", ariaLabel: model.title });
  table.ariaMultiSelectable = "true";
  // The block from `anchor` to `cursor` is being chosen; `earlier` blocks stay beside it.
  let [anchor, cursor, earlier, dragging] = [[0, 0], [0, 0], [], false];
  let elements = [];

  function add(line, tag, text, row, column) {
    const element = line.appendChild(document.createElement(tag));
    Object.assign(element, { textContent: text, place: [row, column] });
    return element;
  }

  function draw() {
    const { rows, columns, cells } = model.content;
    table.replaceChildren();
    table.classList.toggle("dense", columns.length > 12);
    const top = table.insertRow();
    ["", ...columns].forEach((text, at) => add(top, "th", text, HEADING, at - 1));
    elements = cells.map((contents, row) => {
      const line = table.insertRow();
      add(line, "th", rows[row], row, HEADING);
      return contents.map(([text, description, background, color, stripe], column) => {
        const cell = add(line, "td", text, row, column);
        Object.assign(cell, { id: `cell-${row}-${column}`, role: "gridcell" });
        cell.title = cell.ariaLabel = description || text;
        Object.assign(cell.style, { background, color });
        if (stripe) cell.style.setProperty("--stripe", stripe);
        return cell;
      });
    });
    mark(dragging ? chosen() : model.selection);
  }

  function mark(blocks) {
    const has = (row, column) =>
      blocks.some(([t, l, b, r]) => t <= row && row <= b && l <= column && column <= r);
    for (const cell of elements.flat()) {
      cell.ariaSelected = String(has(...cell.place));
      cell.classList.toggle("cursor", String(cell.place) === String(cursor));
    }
    table.setAttribute("aria-activedescendant", `cell-${cursor[0]}-${cursor[1]}`);
  }

  const last = () => [model.content.rows.length - 1, model.content.columns.length - 1];

  // A heading stands for its whole row or column, and the corner for everything.
  function chosen() {
    const [[top, bottom], [left, right]] = [0, 1].map((axis) => {
      const ends = [anchor[axis], Math.max(cursor[axis], 0)];
      return anchor[axis] === HEADING ? [0, last()[axis]] : [Math.min(...ends), Math.max(...ends)];
    });
    return [...earlier, [top, left, bottom, right]];
  }

  function send() {
    model.selection = chosen();
    mark(model.selection);
  }

  table.onpointerdown = (event) => {
    if (event.button || !event.target.place) return;
    event.target.releasePointerCapture(event.pointerId); // so that a finger can drag too
    cursor = event.target.place;
    if (!event.shiftKey) {
      earlier = event.ctrlKey || event.metaKey ? model.selection : [];
      anchor = cursor;
    }
    dragging = true;
    mark(chosen());
    const release = () => {
      dragging = false;
      send();
    };
    window.addEventListener("pointerup", release, { once: true });
  };
  table.onpointerover = (event) => {
    if (!dragging || !event.target.place) return;
    cursor = event.target.place;
    mark(chosen());
  };
  table.onkeydown = (event) => {
    const [step, command] = [STEPS[event.key], event.ctrlKey || event.metaKey];
    if (step) {
      cursor = cursor.map((at, axis) => Math.min(Math.max(at + step[axis], 0), last()[axis]));
      if (!event.shiftKey) [anchor, earlier] = [cursor, []];
      elements[cursor[0]]?.[cursor[1]]?.scrollIntoView({ block: "nearest", inline: "nearest" });
      send();
    } else if (command && event.key === "a") {
      [anchor, earlier] = [[HEADING, HEADING], []];
      send();
    } else if (command && event.key === "z") {
      model.send_msg("undo");
    } else {
      return;
    }
    event.preventDefault();
  };

  model.on("content", draw);
  model.on("selection", () => dragging || mark(model.selection));
  draw();
  return box;
}
