// The admin's screens, loaded when one of them is first opened.

// With this the bundler keeps all of the fan's code in one file. It has run already.
import "./fan.js";

export { adminScreen } from "../screens/admin/screen.js";
