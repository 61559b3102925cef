// A classic script, so that it runs before the first paint and a dark page never flashes white.
{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;

  const remembered = () => {
    try {
      return localStorage.getItem("nextsample-theme");
    } catch {
      return null; // The browser blocks storage.
    }
  };

  const apply = (/** @type {string | null} */ chosen) => {
    root.dataset.theme = chosen ?? (system.matches ? "dark" : "light");
    dispatchEvent(new Event("themechange"));
  };

  apply(remembered());
  system.addEventListener("change", () => apply(remembered()));
  addEventListener("themetoggle", () => {
    const chosen = root.dataset.theme === "dark" ? "light" : "dark";
    apply(chosen);
    // Going back to the system's theme means following it again.
    if ((chosen === "dark") === system.matches) localStorage.removeItem("nextsample-theme");
    else localStorage.setItem("nextsample-theme", chosen);
  });
}
