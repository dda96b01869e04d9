// The admin's screens, loaded when one of them is first opened.

/* global ADMIN_CSS */

// With this the bundler keeps all of the fan's code in one file. It has run already.
import "./fan.js";
import { addStyles } from "../shell/styles.js";

// @ts-expect-error The bundler puts css/admin.css in this name's place.
addStyles(ADMIN_CSS);

export { adminScreen } from "../screens/admin/screen.js";
