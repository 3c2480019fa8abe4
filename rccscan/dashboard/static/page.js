// The browser's half of rccscan.dashboard.page.Page. It sends what the visitor does to the server,
// and brings the page into line with the HTML that comes back.

const FRAME = `
  <aside aria-label="The scan">
    <div data-region="sidebar"></div>
    <p class="help" aria-hidden="true">
      Point at a control or at a column's heading, and this box says what it means.
    </p>
  </aside>
  <main>
    <header data-region="header"></header>
    <div class="notice error lost" role="alert" hidden>
      The connection to the server is lost, so the page no longer follows its controls.
      When the server runs again, <a href="">reload the page</a>: its address keeps your scan.
    </div>
    <div data-region="notices"></div>
    <div data-region="toolbar"></div>
    <div data-region="stage"></div>
  </main>
  <article id="trust" data-region="trust" popover aria-label="How far to trust it"></article>`

// Make the children of `node` like those of `wanted`. Elements that stay keep their focus, their
// scroll position and, for a section, whether it is open.
function patch(node, wanted) {
  const fresh = [...wanted.childNodes]
  fresh.forEach((child, i) => {
    const present = node.childNodes[i]
    if (!present) {
      node.append(child)
    } else if (present.nodeName != child.nodeName || present.id != child.id) {
      present.replaceWith(child)
    } else if (child.nodeType != Node.ELEMENT_NODE) {
      if (present.nodeValue != child.nodeValue) present.nodeValue = child.nodeValue
    } else if (!("box" in child.dataset)) {
      patchAttributes(present, child)
      patch(present, child)
    }
  })
  while (node.childNodes.length > fresh.length) node.lastChild.remove()
}

function patchAttributes(element, wanted) {
  for (const name of new Set([...element.getAttributeNames(), ...wanted.getAttributeNames()])) {
    const value = wanted.getAttribute(name)
    if (name == "open" || value === element.getAttribute(name)) continue
    value === null ? element.removeAttribute(name) : element.setAttribute(name, value)
  }
}

// A control that has been touched no longer follows its attributes by itself.
function showServerValues(page, typing) {
  for (const input of page.querySelectorAll("input[type=text]")) {
    if (input != typing && input.value != input.defaultValue) input.value = input.defaultValue
  }
  for (const box of page.querySelectorAll("input[type=checkbox], input[type=radio]")) {
    box.checked = box.defaultChecked
  }
  for (const select of page.querySelectorAll("select")) {
    const index = Math.max([...select.options].findIndex((option) => option.defaultSelected), 0)
    if (select.selectedIndex != index) select.selectedIndex = index
  }
}

function valueOf(control) {
  if (control.type != "checkbox") return control.value
  const group = control.closest("fieldset")
  if (!group) return control.checked ? "True" : "False"
  return [...group.querySelectorAll("input:checked")].map((box) => box.value)
}

function upload(input, files, send) {
  for (const file of files) {
    const message = {action: "upload", kind: input.dataset.kind, name: file.name}
    // A larger message would cut the connection, so the server is only told the file's name.
    if (file.size > Number(input.dataset.mostBytes)) {
      send(message)
      continue
    }
    const reader = new FileReader()
    reader.onload = () => send({...message, content: reader.result.split("base64,")[1] ?? ""})
    reader.readAsDataURL(file)
  }
  input.value = ""
}

function save({name, content}) {
  const bytes = Uint8Array.from(atob(content), (character) => character.charCodeAt(0))
  const link = document.createElement("a")
  link.href = URL.createObjectURL(new Blob([bytes]))
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60000)
}

function copy(button, text) {
  text.select()
  // The clipboard's interface exists only on localhost and under https.
  navigator.clipboard ? navigator.clipboard.writeText(text.value) : document.execCommand("copy")
  button.textContent = "Copied"
}

function showLoss(page) {
  page.querySelector(".lost").hidden = false
  page.querySelector(".activity").textContent = "Not connected"
  for (const control of page.querySelectorAll("input, select, button:not([data-copy], [popovertarget])")) {
    control.disabled = true
  }
}

export function render({model, view}) {
  const page = document.createElement("div")
  page.className = "rccscan"
  page.innerHTML = FRAME
  let sent = 0
  let typing = null // the field whose text has not been sent yet
  let hasActed = false // since the page opened, or since Back or Forward

  // Panel's own Location would push the address again after Back, and does not listen for that.
  function showAddress(address) {
    if (address == null || address == location.search) return
    history[hasActed ? "pushState" : "replaceState"](null, "", location.pathname + address)
  }

  function update({regions, handled, address}) {
    for (const [region, html] of Object.entries(regions)) {
      const wanted = document.createElement("template")
      wanted.innerHTML = html
      patch(page.querySelector(`[data-region=${region}]`), wanted.content)
    }
    if (handled == sent) {
      showServerValues(page, typing)
      showAddress(address)
    }
    page.dataset.waiting = handled != sent
  }

  function send(message) {
    page.dataset.waiting = true
    hasActed = !("query" in message)
    model.send_msg({...message, count: ++sent})
  }

  page.addEventListener("input", ({target}) => (typing = target.type == "text" ? target : null))
  page.addEventListener("change", ({target}) => {
    typing = null
    if (target.type == "file") upload(target, [...target.files], send)
    else send({action: "set", values: {[target.name]: valueOf(target)}})
  })
  page.addEventListener("click", ({target}) => {
    const sender = target.closest("[data-send]")
    if (sender) send(JSON.parse(sender.dataset.send))
    if ("copy" in target.dataset) copy(target, page.querySelector(".code"))
  })
  for (const kind of ["mouseover", "focusin"]) {
    page.addEventListener(kind, ({target}) => {
      const help = target.closest("[data-help]")?.dataset.help
      if (help) page.querySelector(".help").textContent = help
    })
  }
  page.addEventListener("dragover", (event) => event.preventDefault())
  page.addEventListener("drop", (event) => {
    event.preventDefault()
    const input = page.querySelector("input[type=file]")
    if (input) upload(input, [...event.dataTransfer.files], send)
  })
  window.addEventListener("popstate", () => send({action: "visit", query: location.search}))
  model.on("msg:custom", (message) => (message.regions ? update(message) : save(message)))
  view.model.document.on_event("connection_lost", () => showLoss(page))

  update({regions: model.first_html, handled: 0})
  model.get_child("boxes").forEach((box, i) => page.querySelector(`[data-box="${i}"]`).append(box))
  send({action: "hello", query: location.search})
  return page
}
