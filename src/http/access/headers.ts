// The headers on every answer that tell a browser what it may do with it.

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

export const SECURITY_HEADERS = {
  'content-security-policy': CONTENT_SECURITY_POLICY,
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

/**
 * For content that users or apps supply. Opened directly, such a document can run no script and has
 * no origin.
 */
export const SANDBOX = {
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'; sandbox",
};

/** Makes a browser save the answer under this name, and not show it. */
export function attachment(name: string): Record<string, string> {
  const plain = name.replace(/[^\w .()+-]/g, '_');
  const exact = encodeURIComponent(name.toWellFormed()).replace(
    /['()*]/g,
    (it) => `%${it.charCodeAt(0).toString(16)}`,
  );
  return { 'content-disposition': `attachment; filename="${plain}"; filename*=UTF-8''${exact}` };
}
