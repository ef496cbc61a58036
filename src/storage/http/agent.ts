// Undici's agent alone. Importing the whole library would make it the dispatcher of Node's own `fetch`.
import { createRequire } from 'node:module';
import type { Agent } from 'undici';

export type RequestAgent = Pick<Agent, 'request' | 'destroy'>;

const BareAgent = createRequire(import.meta.url)('undici/lib/dispatcher/agent.js') as typeof Agent;
const request = createRequire(import.meta.url)('undici/lib/api/api-request.js') as Agent['request'];

export function createAgent(options: Agent.Options): RequestAgent {
  return Object.assign(new BareAgent(options), { request });
}
