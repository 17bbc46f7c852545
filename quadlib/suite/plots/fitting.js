// Fit a Bokeh figure to its width. Bokeh itself cuts off a legend or a title that is too wide.

const pen = document.createElement("canvas").getContext("2d");

function widthOf(text, font) {
  pen.font = `${font} helvetica`;
  return pen.measureText(text).width;
}

// Under a drag tool a swipe would zoom or pan, and not scroll the page. A tap turns one on again.
function freeSwipes(figure) {
  for (const toolbar of figure.document.all_models) {
    if (toolbar.type != "Toolbar" || toolbar.swipesAreFree) continue;
    toolbar.swipesAreFree = true;
    for (const tool of toolbar.gestures.pan.tools) tool.active = false;
  }
}

// A picture shares the page's width with its neighbours.
function shrinkPicture(figure, [width, height], columns, border) {
  const grid = Bokeh.index.find_one(figure)?.parent?.el; // it may stand beside controls
  const left = Math.max(grid?.getBoundingClientRect().left ?? 0, 22);
  const share = (document.documentElement.clientWidth - left - 22) / columns - border;
  const scale = Math.min(1, share / width);
  figure.setv({ frame_width: Math.round(scale * width), frame_height: Math.round(scale * height) });
}

// Returns the number of lines that it adds.
function wrapTitle(title, room) {
  const lines = [];
  for (const word of title.text.split(/\s+/)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && widthOf(longer, `bold ${title.text_font_size}`) <= room) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  title.text = lines.join("\n");
  return lines.length - 1;
}

// Returns the number of rows.
function wrapLegend(legend, room) {
  const widths = legend.items.filter(item => item.visible).map(item => widthOf(item.label.value, "9pt") + 36);
  for (let rows = 1; rows <= widths.length; rows++) {
    const columns = Array(Math.ceil(widths.length / rows)).fill(0);
    widths.forEach((width, k) => (columns[k % columns.length] = Math.max(columns[k % columns.length], width)));
    if (columns.length == 1 || columns.reduce((sum, width) => sum + width) <= room) {
      legend.ncols = columns.length;
      return Math.ceil(widths.length / columns.length);
    }
  }
  return 0;
}

function fit({ height, frame, columns, border }, figure) {
  if (!figure.document) return;
  if (navigator.maxTouchPoints > 0) freeSwipes(figure);
  if (frame) shrinkPicture(figure, frame, columns, border);
  const room = frame ? figure.frame_width + 8 : figure.outer_width - 80; // less the y axis
  const lines = figure.title ? wrapTitle(figure.title, frame ? room : room - 25) : 0;
  figure.min_border_top = lines ? 28 + 18 * lines : null; // a title keeps the room that it first had
  const legend = figure.below.find(part => part.type == "Legend");
  if (!frame) figure.height = height + 18 * lines + 28 * (legend ? wrapLegend(legend, room) : 0);
}

// Bokeh calls this while it lays the figure out, and would miss a change made then.
export default (sizes, figure) => void setTimeout(fit, 0, sizes, figure);
