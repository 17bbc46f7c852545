// Typeset $...$ and $$...$$ with the MathJax that Bokeh bundles. Code, and so users' text, is skipped.
(() => {
  const { tex2svg } = Bokeh.require("models/text/mathjax/index");
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) {
    const node = walker.currentNode;
    if (node.data.includes("$") && !node.parentElement.closest("code, pre, script, style, .failure")) texts.push(node);
  }
  for (const node of texts) {
    node.replaceWith(...node.data.split(/(\$\$[^$]+\$\$|\$[^$]+\$)/).map((part, position) => {
      if (position % 2 === 0) return part;
      const display = part.startsWith("$$");
      const span = document.createElement("span");
      span.className = display ? "formula display" : "formula";
      span.append(tex2svg(part.replace(/^\$+|\$+$/g, ""), { display }));
      return span;
    }));
  }
})();
