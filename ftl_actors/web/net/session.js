// Who is signed in. The access token lives only here; the refresh token, in an HttpOnly cookie.
// After a return, an access token is fetched only for the first request that needs one.

import { redraw } from "../ui/frame.js";
import { request } from "./http.js";

// The page can't see the cookie, so it notes whether there is one to try.
const HINT = "ftl-signed-in";
const EARLY_MS = 30_000;

export const session = { user: null, socketUrl: null };

let access = null;
let renewal = null;

export async function signIn(route, body) {
  begin(await request("POST", route, body));
}

export async function resumeSession() {
  if (!hints()?.getItem(HINT)) return;
  // The socket needs no access token, which is the dear part of a renewal.
  await renew({ accessToken: false }).catch((refusal) => {
    if (!endsSession(refusal)) throw refusal;
  });
}

export async function signOut() {
  await request("POST", "/api/auth/logout", {});
  end();
}

/** A token that has not expired, and is not `refused`. Null for a visitor. */
export async function accessToken(refused) {
  if (access && (!access.token || access.token === refused || Date.now() > access.renewAt)) await renew();
  return access?.token ?? null;
}

// A refresh token that is used again later ends its login, so calls and tabs take turns.
function renew(options = {}) {
  const swap = () => request("POST", "/api/auth/refresh", options);
  renewal ??= (navigator.locks?.request(HINT, swap) ?? swap())
    .then(begin, (refusal) => {
      if (endsSession(refusal)) end();
      throw refusal;
    })
    .finally(() => (renewal = null));
  return renewal;
}

function begin({ accessToken: token, expiresIn, user, socketUrl }) {
  // Another tab has signed in as someone else.
  if (session.user && session.user.id !== user.id) return location.reload();
  access = { token, renewAt: Date.now() + expiresIn * 1000 - EARLY_MS };
  Object.assign(session, { user, socketUrl });
  hints()?.setItem(HINT, "yes");
  redraw();
}

/** For when the server has ended the login. */
export function end() {
  hints()?.removeItem(HINT);
  // Loading afresh leaves nothing of one account for the next to see.
  if (session.user) location.replace("/");
}

function endsSession(refusal) {
  return refusal.status === 401 || refusal.status === 403;
}

function hints() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}
