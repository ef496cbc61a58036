// The server that handlers get in a testbed: real apps and services, and no database.
import type { Client } from '../client/client.js';
import { loadConfig } from '../core/config.js';
import { NightshiftError } from '../core/errors.js';
import type { Log } from '../core/log.js';
import type { Database } from '../db/database.js';
import type { Setting } from '../db/settings.js';
import { Server } from '../server/server.js';

export class TestServer extends Server {
  constructor(private readonly fakes: { jobs: Client; log: Log }) {
    super({ config: loadConfig({}) });
  }

  override get jobs(): Client {
    return this.fakes.jobs;
  }

  override get log(): Log {
    return this.fakes.log;
  }

  override setting<Value>(setting: Setting<Value>): Promise<Value> {
    return Promise.resolve(setting.parse(setting.default));
  }

  override get db(): Database {
    throw new NightshiftError(
      'a testbed has no database; reach yours through a service, which the option "services" can replace',
    );
  }
}
