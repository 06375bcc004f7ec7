// The validator is a service on the internet, so it stays off.
SwaggerUIBundle({ url: "/openapi.json", dom_id: "#reference", validatorUrl: null, tryItOutEnabled: true });
