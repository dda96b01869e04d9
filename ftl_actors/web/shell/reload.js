/**
 * Reload after a random wait, so that a crowd does not come back all at once. The wait is 1 to 3
 * seconds, and doubles with each failure in a row up to 10 to 30.
 *
 * The service worker copies this function's text into its page, so it may use nothing outside it.
 */
export function reloadSoon() {
  // The history's state outlives a reload, and works where storage is blocked.
  const failures = history.state?.failures ?? 0;
  history.replaceState({ failures: failures + 1 }, "");
  const reload = () => location.reload();
  setTimeout(reload, Math.min(2 ** failures, 10) * (1000 + 2000 * Math.random()));
  addEventListener("online", reload);
}
