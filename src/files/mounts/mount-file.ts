// Reads the mount.json of ownCloud and Nextcloud. One fault refuses the whole file.
import { getNodeValue } from 'jsonc-parser';
import { foldUid } from '../../accounts/users.js';
import { InvalidInputError, quote } from '../../core/errors.js';
import { suggest } from '../../core/nearest.js';
import { doubtsAboutDuration } from '../../definitions/doubts.js';
import type { StorageBackend } from '../../storage/backend.js';
import type { Backends } from '../../storage/backends.js';
import {
  describeUnknown,
  findOption,
  foldName,
  OptionError,
  toBoolean,
} from '../../storage/options.js';
import { identityOf, type Draft, type MountSpec } from './draft.js';
import { JsonFile, type Node, type Property } from './json-file.js';

export interface Reading {
  backends: Backends;
  draft(spec: MountSpec): Draft;
  warn(message: string): void;
  /** The user whose personal file it is. */
  owner?: string;
}

type Audience = Pick<MountSpec, 'user' | 'group' | 'all' | 'personal'>;
type Fields = Map<string, Node>;

// "personal" is how mounts:export keeps the users' own files.
const SECTIONS = ['user', 'group', 'personal'];

export function readMountFile(path: string, reading: Reading): Draft[] {
  const file = new JsonFile(path);
  const drafts = new Map<string, Draft>();
  for (const section of file.properties(file.root, 'the file')) {
    const type = foldName(section.name);
    if (!SECTIONS.includes(type)) {
      const advice = suggest(section.name, SECTIONS);
      throw file.fault(section.key, `unknown type of mount ${quote(section.name)}; ${advice}`);
    }
    for (const { name, key, value } of file.properties(section.value, quote(section.name))) {
      const audience = audienceOf(type, name.trim(), reading.owner);
      if (!audience)
        throw file.fault(
          key,
          `the personal file of ${reading.owner} has mounts for ${quote(name)}`,
        );
      for (const mount of file.properties(value, `the mounts of ${quote(name)}`)) {
        const draft = new MountReader(file, mount, reading).read(audience);
        if (drafts.has(identityOf(draft)))
          throw file.fault(mount.key, `${draft.mountPoint} appears twice for ${quote(name)}`);
        drafts.set(identityOf(draft), draft);
      }
    }
  }
  return [...drafts.values()];
}

function audienceOf(type: string, name: string, owner: string | undefined): Audience | undefined {
  if (owner !== undefined) {
    const isOwn = type !== 'group' && foldUid(name) === foldUid(owner);
    return isOwn ? { user: name, personal: true } : undefined;
  }
  if (type === 'group') return { group: name };
  if (type === 'personal') return { user: name, personal: true };
  return name.toLowerCase() === 'all' ? { all: true } : { user: name };
}

class MountReader {
  readonly #subject: string;

  constructor(
    private readonly file: JsonFile,
    private readonly mount: Property,
    private readonly reading: Reading,
  ) {
    this.#subject = `the mount ${quote(mount.name)}`;
  }

  read(audience: Audience): Draft {
    const fields = this.#fields(this.mount.value, this.#subject);
    const backend = this.#backend(fields);
    const given = this.#properties(fields.get('options'), `the options of ${this.#subject}`);
    const terms = this.#fields(fields.get('mountoptions'), '"mountOptions"');
    const flag = given.filter(({ name }) => foldName(name) === 'readonly');
    const spec: MountSpec = {
      ...audience,
      mountPoint: this.mount.name.trim(),
      backend: backend.id,
      options: this.#options(
        backend,
        given.filter((it) => !flag.includes(it)),
      ),
      priority: this.#priority(fields.get('priority')),
      // The flag is honoured wherever it appears, because missing it would make a read-only mount
      // writable.
      readOnly: [fields.get('readonly'), terms.get('readonly'), flag[0]?.value]
        .map((node) => this.#flag(node, 'readonly'))
        .includes(true),
      literal: this.#flag(terms.get('literal'), 'literal'),
      excludes: this.#excludes(terms.get('exclude') ?? terms.get('excludes')),
      scanInterval: this.#scanInterval(terms.get('scaninterval')),
      trash: this.#text(terms.get('trash'), 'trash'),
    };
    try {
      return this.reading.draft(spec);
    } catch (error) {
      if (!(error instanceof InvalidInputError)) throw error;
      const option = given.find(
        ({ name }) => error instanceof OptionError && name === error.option,
      );
      throw this.#fault(option?.value ?? this.mount.key, error.message);
    }
  }

  /** A file that has been in use keeps its meaning, so a doubt is only a warning. */
  #scanInterval(node: Node | undefined): string | undefined {
    const text = this.#text(node, 'scan_interval');
    for (const doubt of doubtsAboutDuration('"scan_interval"', text))
      this.reading.warn(this.#fault(node ?? this.mount.key, doubt).message);
    return text;
  }

  #backend(fields: Fields): StorageBackend {
    const node = fields.get('class') ?? fields.get('backend');
    const name = this.#text(node, 'class');
    if (!node || !name) throw this.#fault(this.mount.key, 'it has no "class"');
    const { backends } = this.reading;
    const backend = backends.find(name);
    if (backend) return backend;
    const classes = backends.all.map(({ id, classes = [] }) => classes[0] ?? id);
    const advice = /smb_?oc$/i.test(name)
      ? "it needs each user's own password, which jobs do not have; use SMB"
      : suggest(name.split('\\').at(-1) ?? '', classes);
    throw this.#fault(node, `unknown class ${quote(name)}; ${advice}`);
  }

  /** Real files have options of other versions and apps, so an unknown one is only a warning. */
  #options(backend: StorageBackend, given: Property[]): Record<string, unknown> {
    const known = given.filter(({ name, key, value }) => {
      if (foldName(name) === 'passwordencrypted' && value.value)
        throw this.#fault(
          key,
          'its password is encrypted with the secret of another server; give "password"',
        );
      const unknown = describeUnknown(backend, name);
      if (unknown) this.reading.warn(this.#fault(key, `${unknown} (it was left out)`).message);
      return unknown === undefined;
    });
    return Object.fromEntries(
      known.map(({ name, value }) => {
        const found: unknown = getNodeValue(value);
        const isSecret = findOption(backend, name)?.[1].role === 'secret';
        return [name, typeof found === 'string' && !isSecret ? found.trim() : found];
      }),
    );
  }

  #priority(node: Node | undefined): number | undefined {
    const text = this.#text(node, 'priority');
    if (!node || !text) return undefined;
    if (/^[+-]?\d+$/.test(text)) return Number(text);
    throw this.#fault(node, '"priority" must be a whole number');
  }

  #excludes(node: Node | undefined): string[] {
    const nodes = node?.type === 'array' ? (node.children ?? []) : [node];
    return nodes.flatMap((it) => this.#text(it, 'exclude') ?? []);
  }

  #flag(node: Node | undefined, name: string): boolean {
    const flag = node ? toBoolean(node.value) : false;
    if (node && flag === undefined) throw this.#fault(node, `"${name}" must be true or false`);
    return flag === true;
  }

  #text(node: Node | undefined, name: string): string | undefined {
    if (!node || node.type === 'null') return undefined;
    if (node.type === 'string' || node.type === 'number') return String(node.value).trim();
    throw this.#fault(node, `"${name}" must be text`);
  }

  #properties(node: Node | undefined, what: string): Property[] {
    return node && node.type !== 'null' ? this.file.properties(node, what) : [];
  }

  #fields(node: Node | undefined, what: string): Fields {
    const fields: Fields = new Map();
    for (const { name, key, value } of this.#properties(node, what)) {
      if (fields.has(foldName(name))) throw this.#fault(key, `${quote(name)} appears twice`);
      fields.set(foldName(name), value);
    }
    return fields;
  }

  #fault(node: Node, message: string): InvalidInputError {
    return this.file.fault(node, `${this.#subject}: ${message}`);
  }
}
