// The styles come inside the script, to save a request. The build supplies css/page.css.

/* global PAGE_CSS */

/** @param {string} css */
export function addStyles(css) {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(css);
  document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];
}

// @ts-expect-error The bundler puts the text in this name's place.
addStyles(PAGE_CSS);
