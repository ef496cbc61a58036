// The check that passwords and tokens do not cross a network unencrypted.
import { BlockList, isIP } from 'node:net';
import { SetupResult } from '../../checks/result.js';
import { code, type BuiltInCheck } from '../../server/built-in-check.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export const plainHttp: BuiltInCheck = {
  id: 'https',
  name: ({ t }) => t('HTTPS'),
  category: 'security',
  run({ server: { config }, t }) {
    const { url, host } = config;
    const encrypted = url?.startsWith('https:');
    const exposed = url === undefined ? host : new URL(url).hostname;
    if (!encrypted && !isLoopback(exposed))
      return SetupResult.warning(
        t(
          'Other hosts reach the web server by plain HTTP at {address}, so passwords and tokens can be read on the way. Put a proxy with HTTPS in front, and set {variable} to its address.',
        ),
        { parameters: { address: code(url ?? host), variable: code('NIGHTSHIFT_URL') } },
      );
    if (url !== undefined && !isLoopback(host))
      return SetupResult.info(
        t(
          'Browsers use {url}, but the web server takes plain HTTP at {address}. Make sure that its port is closed to others.',
        ),
        { parameters: { url: code(url), address: code(host) } },
      );
    return SetupResult.success(
      encrypted
        ? t('Other hosts reach the web server only by HTTPS.')
        : t('The web server listens on this host only.'),
    );
  },
};

function isLoopback(host: string): boolean {
  const address = host.replace(/^\[|\]$/g, '');
  const version = isIP(address);
  if (version === 0) return /(^|\.)localhost\.?$/i.test(address);
  return LOOPBACK.check(address, version === 6 ? 'ipv6' : 'ipv4');
}
