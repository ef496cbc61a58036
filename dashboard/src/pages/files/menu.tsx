// The context menu of a file: the entries that apps announce to every client in the capabilities.
import { useId, useRef, type ReactNode } from 'react';
import { fileUrl } from '../../api/dav.js';
import { POLL_MS, useLive } from '../../api/live.js';
import { ocs } from '../../api/ocs.js';
import type { FileInfo } from '../../api/types.js';
import { locale, t } from '../../l10n.js';
import { Icon } from '../../parts/icon.js';
import { ask } from '../../shell/confirm.js';
import { perform } from '../../shell/notices.js';
import { withQuery } from '../../shell/router.js';

export interface MenuEntry {
  name: string;
  url: string;
  method: string;
  mimetype_filters?: string;
  params?: Record<string, string>;
  icon?: string;
}

interface Capabilities {
  capabilities: { client_integration?: Record<string, { 'context-menu'?: MenuEntry[] }> };
}

interface Answer {
  tooltip?: string;
  root?: { rows: { children: { text: string; url?: string }[] }[] };
}

const load = (url: string) => ocs<Capabilities>('GET', url);
const isOwn = (url = '') =>
  URL.canParse(url, location.origin) &&
  url !== '' &&
  new URL(url, location.origin).origin === location.origin;

export function useMenu(): MenuEntry[] {
  const { data } = useLive('/ocs/v2.php/cloud/capabilities', {
    pollMs: POLL_MS.rare,
    subject: locale(),
    load,
  });
  const apps = Object.values(data?.capabilities.client_integration ?? {});
  return apps.flatMap((it) => it['context-menu'] ?? []).filter(({ url }) => isOwn(url));
}

export function FileMenu({ file, menu }: { file: FileInfo; menu: MenuEntry[] }) {
  const [id, popover] = [useId(), useRef<HTMLDivElement>(null)];
  const entries = menu.filter(({ mimetype_filters: filters = '' }) =>
    filters.split(',').some((it) => (it.trim() || !filters) && file.mime.startsWith(it.trim())),
  );
  if (file.fileid === 0 || (entries.length === 0 && file.type !== 'file')) return null;
  return (
    <>
      <button
        className="quiet"
        popoverTarget={id}
        aria-label={t('Actions for {name}', { name: file.basename })}
      >
        <Icon name="more" />
      </button>
      <div
        id={id}
        ref={popover}
        popover="auto"
        className="popup"
        onClick={() => popover.current?.hidePopover()}
      >
        {file.type === 'file' && (
          <a className="button quiet" href={fileUrl(file.path)} download>
            <Icon name="download" />
            {t('Download')}
          </a>
        )}
        {entries.map((entry) => (
          <button
            key={entry.url}
            className="quiet"
            onClick={() => perform(() => choose(entry, file))}
          >
            {isOwn(entry.icon) && <img className="icon" src={entry.icon} alt="" />}
            {entry.name}
          </button>
        ))}
      </div>
    </>
  );
}

async function choose(
  { name, url, method, params = {} }: MenuEntry,
  file: FileInfo,
): Promise<string> {
  const [, user, , ...names] = file.path.split('/');
  const fill = (text: string, encode: (value: string) => string = String) =>
    text.replace(/\{file(Id|Path)\}/g, (_, which) =>
      encode(which === 'Id' ? String(file.fileid) : `/${names.join('/')}`),
    );
  const target = new URL(fill(url, encodeURIComponent), location.origin);
  const query = withQuery(target.pathname, { ...Object.fromEntries(target.searchParams), user });
  const body = Object.fromEntries(Object.entries(params).map(([key, value]) => [key, fill(value)]));
  const answer = await ocs<Answer | null>(method, query, method === 'POST' ? body : undefined);
  if (answer?.root) ask({ title: name, detail: rowsOf(answer.root) });
  return answer?.tooltip ?? t('{name}: done.', { name });
}

function rowsOf({ rows }: NonNullable<Answer['root']>): ReactNode {
  return rows.map(({ children }, row) => (
    <p key={row} className="actions">
      {children.map(({ text, url }, place) =>
        isOwn(url) ? (
          <a key={place} href={url}>
            {text}
          </a>
        ) : (
          <span key={place}>{text}</span>
        ),
      )}
    </p>
  ));
}
