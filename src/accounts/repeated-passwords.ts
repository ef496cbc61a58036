// Checks the password that a client sends with every request, and remembers a right one for a while.
import { createHmac, randomBytes } from 'node:crypto';
import type { Database } from '../db/database.js';
import { checkPassword, limitsOf, type Attempt, type Verdict } from './sign-in.js';
import { foldUid, type Users } from './users.js';

const REMEMBERED_MS = 300_000;
const MAX_REMEMBERED = 10_000;

// Reads the user's current password hash and any lockout. A lockout applies to cached passwords
// too, or an attacker could keep guessing against the cache.
const STANDING = `
  SELECT (SELECT concat(created_at, password_hash) FROM nightshift.users WHERE folded_uid = $1) AS mark,
    (SELECT ceil(date_part('epoch', max(resets_at) - now()))
     FROM nightshift.sign_in_tries JOIN unnest($2::text[], $3::int[]) AS limits (subject, most) USING (subject)
     WHERE tries > most AND resets_at > now()) AS seconds`;

export class RepeatedPasswords {
  readonly #key = randomBytes(32);
  readonly #known = new Map<string, { verdict: Promise<Verdict>; until: number }>();

  constructor(
    private readonly db: Database,
    private readonly users: () => Users,
  ) {}

  /** Concurrent requests with the same credentials share one check, and so count as one attempt. */
  async check(attempt: Attempt): Promise<Verdict> {
    const limits = limitsOf(attempt);
    const { rows } = await this.db.query<{ mark: string | null; seconds: number | null }>(
      STANDING,
      [
        foldUid(attempt.name.trim()),
        limits.map(({ subject }) => subject),
        limits.map(({ most }) => most),
      ],
    );
    const { mark, seconds } = rows[0] ?? {};
    if (seconds) return { refused: 'limit', seconds };

    // `mark` contains the password hash, so changing the password invalidates the cached result at
    // once.
    const key = createHmac('sha256', this.#key)
      .update(JSON.stringify([attempt, mark]))
      .digest('base64');
    const known = this.#known.get(key);
    if (known && known.until > performance.now()) return known.verdict;
    if (this.#known.size >= MAX_REMEMBERED) this.#known.clear();
    const verdict = checkPassword(this.db, attempt, (...given) =>
      this.users().askBackends(...given),
    );
    this.#known.set(key, { verdict, until: performance.now() + REMEMBERED_MS });
    const forget = () => this.#known.delete(key);
    verdict.then((it) => 'refused' in it && forget(), forget);
    return verdict;
  }
}
