// Takes credentials out of text that a server or a library has made.

// Shorter secrets are not redacted. That would garble the message, and the gaps would reveal them.
const MIN_LENGTH = 4;

export function hideSecrets(text: string, secrets: string[]): string {
  return secrets
    .filter((secret) => secret.length >= MIN_LENGTH)
    .flatMap((secret) => [secret, encodeURIComponent(secret)])
    .reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
}
