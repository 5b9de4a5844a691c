// Streamlit adds a step to the history whenever the selection is written to the address. Going back to the
// address without it would write it again, and trap the Back button. So only a change of page is a step.
const push = history.pushState.bind(history)
history.pushState = (state, title, url) => {
  const samePage = new URL(url, location.href).pathname === location.pathname
  return samePage ? history.replaceState(state, title, url) : push(state, title, url)
}

// While the server works on the page. `bundles` comes from window.py.
const streamlit = document.querySelector("script[type=module][src]")?.src
for (const name of bundles) if (streamlit) import(new URL(name, streamlit)).catch(() => {})

// `data` is the size that the server knows. Only a large change is reported, as each report reruns the page.
export default function ({ data, setStateValue }) {
  let timer
  const report = () => {
    const size = [window.innerWidth, window.innerHeight]
    if (size.some((pixels, at) => Math.abs(pixels - data[at]) > 80)) setStateValue("size", size)
  }
  const later = () => {
    clearTimeout(timer)
    timer = setTimeout(report, 400)
  }
  report()
  window.addEventListener("resize", later)
  return () => {
    clearTimeout(timer)
    window.removeEventListener("resize", later)
  }
}
