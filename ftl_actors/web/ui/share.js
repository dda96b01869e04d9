import { button } from "./controls.js";
import { h } from "./dom.js";
import { toast } from "./toasts.js";
import { midSentence, t } from "./words.js";

/** Text to pass on to a friend, with a button that copies it. */
export function shareable(label, text) {
  const box = h("input", { readonly: true, value: text, "aria-label": label });
  const copy = async () => {
    box.select();
    try {
      await navigator.clipboard.writeText(text);
      toast("tick", t("{what} copied", { what: label }));
    } catch {
      // Browsers keep the clipboard from a page on plain HTTP.
      toast("tick", t("{what} selected", { what: label }), t("Copy it from the box."));
    }
  };
  return h(
    ".toolbar.keep",
    box,
    button(".button", t("Copy"), copy, {
      "aria-label": t("Copy {what}", { what: midSentence(label) }),
    }),
  );
}

export function saveFile(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Hand a canvas to the device's share sheet, or else save it as a file. */
export async function sharePicture(canvas, name) {
  const blob = await new Promise((resolve) => canvas.toBlob(resolve));
  const files = [new File([blob], name, { type: blob.type })];
  if (navigator.canShare?.({ files })) {
    try {
      return await navigator.share({ files });
    } catch (error) {
      if (error.name === "AbortError") return;
    }
  }
  saveFile(name, blob.type, blob);
  toast("tick", t("Picture saved"), t("It is in your downloads."));
}
