// The button that deletes a file or a folder, after asking.
import { request } from '../../api/request.js';
import type { Deletion, FileInfo } from '../../api/types.js';
import { bytes } from '../../format.js';
import { t } from '../../l10n.js';
import { Callout } from '../../parts/callout.js';
import { Icon } from '../../parts/icon.js';
import { ask } from '../../shell/confirm.js';
import { withQuery } from '../../shell/router.js';

const MAY_DELETE = 8;

/** Pass `then` on the file's own page, to navigate away once the file is deleted. */
export function DeleteButton({ file, then }: { file: FileInfo; then?: () => void }) {
  const { path, basename: name, hasTrash, type, size } = file;
  if (!(file.permissions & MAY_DELETE)) return null;

  async function run(): Promise<string> {
    const query = { path, forGood: String(!hasTrash) };
    const { id, partly } = await request<Deletion>('DELETE', withQuery('/files', query));
    then?.();
    if (id === null) return t('{name} was deleted for good.', { name });
    return partly
      ? t(
          'Only a part of {name} was moved to the trash. The rest has changed meanwhile, or may not be deleted.',
          { name },
        )
      : t('{name} was moved to the trash.', { name });
  }
  const question = {
    title: hasTrash
      ? t('Move {name} to the trash?', { name })
      : t('Delete {name} for good?', { name }),
    detail: (
      <>
        <p>
          {type === 'file'
            ? `${path} (${bytes(size)})`
            : t('{path} and all that it holds ({size})', { path, size: bytes(size) })}
        </p>
        {hasTrash ? (
          <p>{t('It can be restored until it expires.')}</p>
        ) : (
          <Callout tone="warn" title={t('Its mount has no trash, so it cannot be restored.')} />
        )}
      </>
    ),
    answer: {
      label: hasTrash ? t('Move to the trash') : t('Delete for good'),
      destroys: !hasTrash,
      run,
    },
  };
  return (
    <button
      className={then ? undefined : 'quiet'}
      aria-label={t('Delete {name}', { name })}
      onClick={() => ask(question)}
    >
      <Icon name="trash" />
      {then && t('Delete')}
    </button>
  );
}
