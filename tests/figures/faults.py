"""What is wrong with a printed page, judged by Matplotlib's own measures of what it drew."""

from itertools import combinations

from matplotlib.text import Text

from esl.figures.printing import laid_out


def text_faults(figure):
    """Texts that leave the figure or overlap another."""
    hidden = set()
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = axis.get_view_interval()
        used = axis.get_major_ticks()
        hidden |= {
            tick.label1
            for tick in axis.majorTicks
            if tick not in used or not low <= tick.get_loc() <= high
        }
        hidden |= {tick.label1 for tick in axis.minorTicks}
    texts = [
        text
        for text in figure.findobj(Text)
        if text.get_visible() and text.get_text().strip() and text not in hidden
    ]
    boxes = {text: text.get_window_extent().padded(-1) for text in texts}
    faults = [
        text.get_text()
        for text, box in boxes.items()
        if not all(figure.bbox.padded(1).contains(*corner) for corner in box.corners())
    ]
    for first, second in combinations(boxes, 2):
        slanted = (
            first.get_rotation() == second.get_rotation() == 45
        )  # their boxes cross, they do not
        slanted = slanted and "\n" not in first.get_text() + second.get_text()
        if boxes[first].overlaps(boxes[second]) and not slanted:
            faults.append((first.get_text(), second.get_text()))
    return faults


def page_faults(charts, page):
    """Faults of text on any page, and pages that are too large."""
    with laid_out(charts, page) as figures:
        faults = [fault for figure in figures for fault in text_faults(figure)]
    heights = [25.4 * figure.get_figheight() for figure in figures]
    return faults + [f"{height:.0f} mm high" for height in heights if height > 230.01]
