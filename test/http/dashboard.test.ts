// The dashboard's files, as a browser asks for them.
import { createSite } from '../support/web.js';

test('a page is never cached, its assets are for good, and nothing else is served', async () => {
  const call = (await createSite()).callWith({});
  const get = (path) => call('GET', path);
  const page = await get('/jobs/7');
  expect(page.headers.get('content-type')).toBe('text/html; charset=utf-8');
  expect(page.headers.get('cache-control')).toBe('no-store');

  const script = await get(/\/assets\/[\w-]+\.js/.exec(page.body)[0]);
  expect(script.headers.get('content-type')).toContain('javascript');
  expect(script.headers.get('cache-control')).toBe('public, max-age=31536000, immutable');

  for (const name of ['gone.js', '..%2Findex.html', 'a%00']) {
    expect(await get(`/assets/${name}`)).toMatchObject({
      status: 404,
      body: { error: { code: 'not_found', message: 'there is no such file; reload the page' } },
    });
  }
});
