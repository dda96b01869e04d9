/**
 * The address of a script that is loaded later. It changes with the content, so index.html has it.
 * @param {"admin" | "worker"} name
 */
export function builtFile(name) {
  const meta = document.querySelector(`meta[name="${name}-script"]`);
  return /** @type {HTMLMetaElement} */ (meta).content;
}
