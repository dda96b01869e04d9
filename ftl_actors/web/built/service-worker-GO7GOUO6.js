(()=>{function s(){let e=history.state?.failures??0;history.replaceState({failures:e+1},"");let t=()=>location.reload();setTimeout(t,Math.min(2**e,10)*(1e3+2e3*Math.random())),addEventListener("online",t)}var c=[502,503,504],l=`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Offline</title>
<style>
  body { display: grid; place-content: center; min-height: 90dvh; padding: 0 24px;
    font: 1rem/1.4 system-ui, sans-serif; text-align: center }
  button { padding: 12px 20px; font: inherit }
</style>
<main>
  <h1>The game can’t be reached</h1>
  <p>Your trades stay open, and your stops still work while the game is running.</p>
  <p>This page opens by itself when the connection is back.</p>
  <button onclick="location.reload()">Try again</button>
</main>
<script>
  if (!navigator.onLine) document.querySelector("h1").textContent = "You’re offline";
  (${s})();
<\/script>`;addEventListener("install",e=>{skipWaiting();let t=["cors","no-cors","same-origin"];e.addRoutes?.(t.map(n=>({condition:{requestMode:n},source:"network"})))});addEventListener("fetch",e=>{let{mode:t,url:n}=e.request;if(t!=="navigate"||new URL(n).pathname!=="/")return;let a={"content-type":"text/html; charset=utf-8"},o=()=>new Response(l,{headers:a}),r=i=>c.includes(i.status)?o():i;e.respondWith(fetch(e.request).then(r,o))});})();
