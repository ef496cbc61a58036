// An entry of the files' context menu: how an app declares it, how clients see it, and what it does.
import type { z } from 'zod';
import type { Client } from '../client/client.js';
import { InvalidInputError } from '../core/errors.js';
import type { Translator } from '../core/l10n/translator.js';
import { isJob, type Job } from '../definitions/job.js';
import type { FileInfo } from './file-info.js';
import { EVERY_FILE, isMimeList } from './metadata/provider.js';
import { checkOptions, isFunction, matching, optional } from '../server/platform/options.js';
import { isLabel, translate, type Label, type Visit } from '../server/platform/route.js';

/** A sentence for a tooltip, or rows for the client to show. A `url` is a path on this server. */
type ActionAnswer = string | { rows: { text: string; url?: string }[][] };

export interface FileAction<Server, Schema extends z.ZodType = z.ZodType> {
  /** Unique within the app. */
  id: string;
  name: Label;
  /** Such as `text/*`; folders are `httpd/unix-directory`. Without it, all files and folders. */
  mimeTypes?: readonly string[];
  /** An SVG, as text or as the name of a file in the app's folder `public`. */
  icon?: string;
  /** The job that is added each time a user runs the action. */
  job?: Job<Schema>;
  /** The job's arguments, `{ fileId }` by default. `file.path` begins with the name of the user. */
  args?: (file: FileInfo) => z.input<Schema>;
  /** Returns what the user is shown. It can be used with or without `job`. */
  run?: (
    event: Visit<Server> & { file: FileInfo; jobId: string | null },
  ) => ActionAnswer | Promise<ActionAnswer>;
}

export interface RegisteredAction<Server> {
  app: string;
  action: FileAction<Server>;
}

const INTEGRATION_VERSION = 0.1;

export function checkFileAction(
  action: Pick<FileAction<never>, 'id'> & { job?: unknown; run?: unknown },
): void {
  checkOptions('app.fileAction', action, {
    id: matching(/^[a-z][\w-]{0,63}$/i, 'a name such as "count-words"'),
    name: isLabel,
    mimeTypes: optional(isMimeList),
    icon: optional(matching(/^\s*<(svg|\?xml)|\.svg$/, 'an SVG, or the name of one')),
    job: optional([isJob, 'a definition such as new QueuedJob(...)']),
    args: optional(isFunction),
    run: optional(isFunction),
  });
  if (!action.job && !action.run)
    throw new InvalidInputError('app.fileAction: give "job", "run" or both');
}

/** Returns a 16 by 16 SVG icon that draws `path` as an outline. */
export function lineIcon(path: string): string {
  const stroke =
    'fill="none" stroke="#666e96" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round"';
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><path d="${path}" ${stroke}/></svg>`;
}

/**
 * Clients match each filter against the start of a file's MIME type. An empty list matches every
 * file.
 */
function filtersOf({ mimeTypes = [] }: Pick<FileAction<never>, 'mimeTypes'>): string[] {
  return mimeTypes.includes(EVERY_FILE)
    ? []
    : mimeTypes.map((it) => it.toLowerCase().replace(/\*$/, ''));
}

/** The action's part of `cloud/capabilities`, from which clients make their context menu. */
export function capabilityOf<Server>(
  { app, action }: RegisteredAction<Server>,
  translator: Visit<Server>,
) {
  const filters = filtersOf(action).join(', ');
  const entry = {
    name: translate(action.name, translator),
    url: `/ocs/v2.php/apps/${app}/actions/${action.id}/{fileId}`,
    method: 'POST',
    ...(filters && { mimetype_filters: filters }),
    params: { file_path: '{filePath}' },
    icon: `/apps/${app}/img/${action.id}.svg`,
  };
  return {
    client_integration: { [app]: { version: INTEGRATION_VERSION, 'context-menu': [entry] } },
  };
}

/**
 * Runs an action on a file. The last argument translates Nightshift's own texts, and `visit`
 * translates the app's.
 */
export async function performAction<Server extends { jobs: Client }>(
  action: FileAction<Server>,
  visit: Visit<Server>,
  file: FileInfo,
  { t }: Translator,
) {
  const filters = filtersOf(action);
  if (filters.length > 0 && !filters.some((it) => file.mime.startsWith(it)))
    throw new InvalidInputError(`this action is not for the type ${file.mime}`);
  const args = action.args?.(file) ?? { fileId: file.fileid };
  const added = action.job && (await visit.server.jobs.add(action.job, args));
  const answer =
    (await action.run?.({ ...visit, file, jobId: added?.id ?? null })) ??
    t('A job for {name} was added.', { name: file.basename });
  if (typeof answer === 'string') return { version: INTEGRATION_VERSION, tooltip: answer };
  const rows = answer.rows.map((row) => ({
    children: row.map(({ text, url }) => ({ element: url ? 'URL' : 'Text', text, url })),
  }));
  return { version: INTEGRATION_VERSION, root: { orientation: 'vertical', rows } };
}
