// Tries the hosts of a target in turn, with and without TLS, until one gives a session that will do.
import { lookup } from 'node:dns/promises';
import { existsSync } from 'node:fs';
import { errorCode, errorMessage } from '../../core/errors.js';
import { isUnavailable } from '../outages.js';
import { isSocket, keyOf, placeOf, socketPath, type Host, type Target } from './target.js';

export interface Route {
  host: Host;
  tls: boolean;
  /** A value of `target_session_attrs`. */
  wanted: string;
}

export interface Failure {
  /** How far the attempt got. */
  stage: 'dial' | 'tls' | 'sign-in' | 'session' | 'role';
  error: unknown;
  encrypted: boolean;
  timedOut: boolean;
}

/** SQLSTATE's "unable to connect", by which the rest of Nightshift knows an outage. */
export const UNREACHABLE = '08001';

/** Hosts that have let a connection time out go last, or every new connection would wait for them. */
const silentHosts = new WeakMap<Target, Set<string>>();

/** `attempt` gives nothing when it succeeds. The result has the reason if TLS was given up on the way. */
export async function search(
  target: Target,
  attempt: (route: Route) => Promise<Failure | undefined>,
  only?: Host,
): Promise<{ tlsFailure?: Failure }> {
  const silent = silentHosts.get(target) ?? new Set();
  silentHosts.set(target, silent);
  const hosts = (only ? [only] : await candidates(target)).sort(
    (a, b) => Number(silent.has(keyOf(a))) - Number(silent.has(keyOf(b))),
  );

  const failures: (Failure & { host: Host })[] = [];
  for (const wanted of target.wanted === 'prefer-standby' ? ['standby', 'any'] : [target.wanted]) {
    for (const host of hosts) {
      let failure: Failure | undefined;
      for (const tls of encryptions(host, target)) {
        const earlier = failure;
        if (earlier && !isWorthOtherEncryption(earlier, tls)) break;
        failure = await attempt({ host, tls, wanted });
        if (failure?.timedOut) silent.add(keyOf(host));
        else silent.delete(keyOf(host));
        if (!failure) return earlier?.stage === 'tls' ? { tlsFailure: earlier } : {};
        failures.push({ ...failure, host });
      }
      if (failure && !host.guessed && !isWorthOtherHost(failure)) throw summary(failures, target);
    }
  }
  throw summary(failures, target);
}

async function candidates({ hosts, shuffle, wanted }: Target): Promise<Host[]> {
  const present = hosts.filter((host) => !host.guessed || existsSync(socketPath(host)));
  // Node.js itself finds the first address of a name that answers, and is quicker at it.
  if (wanted === 'any' && !shuffle) return present;
  const order = (list: Host[]) => (shuffle ? shuffled(list) : list);
  return (await Promise.all(order(present).map(addressesOf))).flatMap(order);
}

async function addressesOf(host: Host): Promise<Host[]> {
  if (isSocket(host) || host.address !== undefined) return [host];
  // A name that cannot be looked up fails again, and is reported, when its turn comes.
  const found = await lookup(host.name, { all: true }).catch(() => []);
  return found.length > 0 ? found.map(({ address }) => ({ ...host, address })) : [host];
}

function shuffled(hosts: Host[]): Host[] {
  const drawn = hosts.map((host) => ({ host, lot: Math.random() }));
  return drawn.sort((a, b) => a.lot - b.lot).map(({ host }) => host);
}

function encryptions(host: Host, { tls: { mode } }: Target): boolean[] {
  if (mode === 'disable' || isSocket(host)) return [false];
  if (mode === 'allow') return [false, true];
  return mode === 'prefer' ? [true, false] : [true];
}

function isWorthOtherEncryption(failure: Failure, tls: boolean): boolean {
  if (failure.timedOut) return false;
  if (failure.stage === 'tls') return true;
  const code = errorCode(failure.error) ?? '';
  // A pooler refuses with 08P01.
  const refused = /^(28|08P01)/.test(code);
  return failure.stage === 'sign-in' && failure.encrypted !== tls && refused;
}

function isWorthOtherHost({ stage, error, timedOut }: Failure): boolean {
  return timedOut || stage === 'dial' || stage === 'role' || isUnavailable(error);
}

/** An error for all that went wrong. It has the code of the last failure that the server explained. */
function summary(failures: (Failure & { host: Host })[], { hosts }: Target): Error {
  const several = hosts.length > 1;
  const lines = failures.map(
    ({ host, error }) => (several ? `${placeOf(host)}: ` : '') + errorMessage(error),
  );
  const answer = failures.findLast(({ error }) => 'severity' in Object(error))?.error;
  const severity: unknown = answer && Reflect.get(answer, 'severity');
  const details = answer ? { code: errorCode(answer), severity } : { code: UNREACHABLE };
  return Object.assign(new Error([...new Set(lines)].join('; ')), details);
}
