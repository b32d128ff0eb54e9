// What every page needs of the browser, and Streamlit does not offer.
const HAD_FILES = "pfp-had-files";

/**
 * Streamlit adds an entry to the history for each change of the address, and one click can make three: the
 * query, the page, and the query again. So only the first change after something the person did adds one.
 */
function mergeHistoryEntries() {
  let hasActed = false;
  for (const name of ["pointerdown", "pointerup", "keydown", "change", "drop", "paste"]) {
    addEventListener(name, () => (hasActed = true), { capture: true });
  }
  addEventListener("popstate", () => (hasActed = false));
  history.pushState = (...entry) => {
    History.prototype[hasActed ? "pushState" : "replaceState"].apply(history, entry);
    hasActed = false;
  };
}

/** While a run lasts Streamlit leaves the last run's buttons in place, and they would give its result. */
function disableStaleDownloads() {
  const update = (changes) => {
    for (const { target } of changes) {
      const button = target.querySelector("[data-testid=stDownloadButton] button");
      if (button) button.disabled = target.dataset.stale === "true";
    }
  };
  new MutationObserver(update).observe(document.body, { subtree: true, attributeFilter: ["data-stale"] });
}

export default function ({ data, setTriggerValue }) {
  if (!Object.hasOwn(history, "pushState")) {
    mergeHistoryEntries();
    disableStaleDownloads();
    // A reload begins a new session, so only the browser knows that the old one held files.
    const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
    if (isReload && sessionStorage.getItem(HAD_FILES)) setTriggerValue("lost_files", true);
  }
  sessionStorage.setItem(HAD_FILES, data.has_files ? "1" : "");
}
