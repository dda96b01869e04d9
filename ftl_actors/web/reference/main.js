// The API's reference at /docs. Swagger UI draws it from /openapi.json.

SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  docExpansion: "none",
  tryItOutEnabled: true,
  // By default it has another host check the description.
  validatorUrl: null,
  // The page's sign-in cookie stays out of it, so that trying a route cannot end that login.
  requestInterceptor: (request) => Object.assign(request, { credentials: "omit" }),
});
