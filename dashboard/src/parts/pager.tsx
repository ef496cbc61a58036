// Previous and next links for a list whose position is kept in the URL.
import { useEffect } from 'react';
import { number } from '../format.js';
import { t } from '../l10n.js';
import { Link, navigate, useAddress, withQuery } from '../shell/router.js';

export function useOffset(): number {
  return Math.max(0, Number.parseInt(useAddress().searchParams.get('offset') ?? '') || 0);
}

export function Pager({ size, total }: { size: number; total: number }) {
  const { pathname, searchParams } = useAddress();
  const offset = useOffset();
  const pathOf = (from: number) =>
    withQuery(pathname, {
      ...Object.fromEntries(searchParams),
      offset: from > 0 ? String(from) : null,
    });
  // The offset can be past the end, as when the only row of the last page has been removed.
  const lastPage = offset > 0 && offset >= total && pathOf((Math.ceil(total / size) - 1) * size);
  useEffect(() => {
    if (lastPage) navigate(lastPage, { replace: true });
  }, [lastPage]);
  if (lastPage || (offset === 0 && total <= size)) return null;
  return (
    <div className="actions">
      {offset > 0 && (
        <Link className="button" to={pathOf(offset - size)}>
          {t('Previous page')}
        </Link>
      )}
      {offset + size < total && (
        <Link className="button" to={pathOf(offset + size)}>
          {t('Next page')}
        </Link>
      )}
      <small>
        {t('{first} to {last} of {total}', {
          first: number(offset + 1),
          last: number(Math.min(offset + size, total)),
          total: number(total),
        })}
      </small>
    </div>
  );
}

/** For cursor pagination (`?after=`), which can only go forward or back to the first page. */
export function CursorPager({ next }: { next: string | null }) {
  const { pathname, searchParams } = useAddress();
  const link = (label: string, after: string | null) => (
    <Link
      className="button"
      to={withQuery(pathname, { ...Object.fromEntries(searchParams), after })}
    >
      {label}
    </Link>
  );
  return (
    <div className="actions">
      {searchParams.get('after') && link(t('First page'), null)}
      {next && link(t('Next page'), next)}
    </div>
  );
}
