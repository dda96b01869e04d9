// The styles come inside the script, to save a request. The build supplies css/page.css.

/* global PAGE_CSS */

const sheet = new CSSStyleSheet();
// @ts-expect-error The bundler puts the text in this name's place.
sheet.replaceSync(PAGE_CSS);
document.adoptedStyleSheets = [sheet];
