// Calls WebDAV. It uses XMLHttpRequest because `fetch` does not report upload progress.
import { t } from '../l10n.js';
import { ApiError, csrfToken } from './request.js';

interface Options {
  body?: Blob;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  onProgress?: (sent: number) => void;
}

export const davUrl = (...names: string[]) =>
  `/remote.php/dav/${names.map(encodeURIComponent).join('/')}`;

/** `path` is /USER/files/... */
export function fileUrl(path: string): string {
  const [uid = '', , ...names] = path.split('/').filter(Boolean);
  return davUrl('files', uid, ...names);
}

export function dav(method: string, url: string, options: Options = {}): Promise<Document | null> {
  const { body, headers, signal, onProgress } = options;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    request.open(method, url);
    for (const [name, value] of Object.entries({ ...headers, 'x-csrf-token': csrfToken() ?? '' }))
      request.setRequestHeader(name, value);
    request.upload.onprogress = ({ loaded }) => onProgress?.(loaded);
    request.onloadend = () => {
      const { status } = request;
      // Given a body that is not XML, Chromium builds a styled error page, which violates our CSP.
      const responseXML = request.responseText.startsWith('<?xml') ? request.responseXML : null;
      signal?.removeEventListener('abort', abort);
      if (status >= 200 && status < 300) return resolve(responseXML);
      const message = responseXML?.querySelector('message')?.textContent;
      const otherwise =
        status === 0
          ? t('The server cannot be reached.')
          : t('The server answered with status {status}.', { status });
      reject(new ApiError(status, message ?? otherwise));
    };
    signal?.addEventListener('abort', abort);
    request.send(body);
  });
}
