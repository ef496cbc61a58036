// Calls the routes of OCS, as Nextcloud's clients do.
import { locale, t } from '../l10n.js';
import { ApiError, csrfToken } from './request.js';

interface Envelope<Data> {
  ocs: { meta: { message: string }; data: Data };
}

/** `url` is the full path of an OCS version 2 route, such as `/ocs/v2.php/cloud/capabilities`. */
export async function ocs<Data>(method: string, url: string, body?: object): Promise<Data> {
  const response = await fetch(url, {
    method,
    body: JSON.stringify(body),
    headers: {
      accept: 'application/json',
      'accept-language': locale(),
      'x-csrf-token': csrfToken() ?? '',
      ...(body && { 'content-type': 'application/json' }),
    },
  }).catch(() => {
    throw new ApiError(0, t('The server cannot be reached.'));
  });
  const { status } = response;
  const answer = (await response.json().catch(() => null)) as Partial<Envelope<Data>> | null;
  if (response.ok && answer?.ocs) return answer.ocs.data;
  throw new ApiError(
    status,
    answer?.ocs?.meta.message ?? t('The server answered with status {status}.', { status }),
  );
}
