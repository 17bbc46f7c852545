// The browser's side of browser.py. It keeps no state: it passes on what the visitor does.

const CHUNK = 4e6; // bytes; a websocket message may hold 20 MB
const LOST =
  "The connection to quadlib is lost, so this page no longer answers to its controls. " +
  "Start the dashboard again if it has stopped, and reload the page.";

// The files in and below a dropped entry, each with its path.
async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((...ends) => entry.file(...ends))]];
  const reader = entry.createReader(), files = [];
  for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; )
    for (const each of some) if (!each.name.startsWith(".")) files.push(...(await filesIn(each)));
  return files;
}

function save(name, content) {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(new Blob([content]));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function render({ model, view }) {
  const send = (kind, details) => model.send_msg({ kind, ...details });
  let uploads = Promise.resolve(); // one after the other, so that their chunks do not mix
  let address; // a timer: the drag of a slider is one step of the history

  function upload({ tab, most }, files) {
    send("begin", { tab });
    uploads = uploads.then(async () => {
      let unreadable = false;
      try {
        for (const [name, file] of await files) {
          const sent = file.size > most ? 0 : file.size;
          for (let start = 0; start == 0 || start < sent; start += CHUNK) {
            const content = await file.slice(start, Math.min(start + CHUNK, sent)).arrayBuffer();
            send("chunk", { tab, chunk: { name, size: file.size, start, content } });
          }
        }
      } catch {
        unreadable = true;
      }
      send("end", { tab, unreadable });
    });
  }

  // The tabs are drawn anew at each visit, so the page listens for them.
  function listen(type, selector, act) {
    view.parent.el.addEventListener(type, event => {
      const target = event.composedPath()[0];
      if (target.matches?.(selector)) act(target, event);
    });
  }
  listen("input", ".drop input", input => {
    if (input.files.length) upload(input.dataset, [...input.files].map(file => [file.name, file]));
    input.value = ""; // so that the same file can be chosen again
  });
  listen("drop", ".drop input", (input, event) => {
    const entries = [...event.dataTransfer.items].map(item => item.webkitGetAsEntry()).filter(Boolean);
    if (!entries.length) return;
    event.preventDefault();
    upload(input.dataset, Promise.all(entries.map(filesIn)).then(lists => lists.flat()));
  });
  listen("click", ".files button", button => send("remove", { ...button.dataset }));
  listen("click", "a[href^='?']", (link, event) => {
    if (event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    send("link", { search: link.search });
    view.parent.el.scrollIntoView();
  });
  if (model.served)
    addEventListener("popstate", () => {
      clearTimeout(address);
      send("history", { search: location.search });
    });

  model.on("msg:custom", ({ search, name, content }) => {
    if (name) return save(name, content);
    clearTimeout(address);
    if (search != location.search) address = setTimeout(() => history.pushState(null, "", search), 150);
  });

  const notice = document.createElement("div");
  view.model.document.on_event("connection_lost", () => {
    Object.assign(notice, { textContent: LOST, role: "alert" });
    notice.style = "position: fixed; inset: 0 0 auto; z-index: 9; padding: 1rem; background: #9c2a1c; color: #fff; font-size: 15px";
    for (const part of view.parent.child_views) if (part != view) part.el.style.opacity = 0.3;
  });
  return notice;
}
