// The script that every visitor loads.

import "../shell/styles.js";
import "../main.js";
