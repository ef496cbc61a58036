// What a setup check answers, and the form in which commands and pages get that answer.
import { z } from 'zod';

export const CATEGORIES = ['security', 'accounts', 'system'] as const;
export const SEVERITIES = ['success', 'info', 'warning', 'error'] as const;
export const PARAMETER_TYPES = [
  'highlight',
  'code',
  'link',
  'queue',
  'job-type',
  'job',
  'setting',
] as const;

export type Category = (typeof CATEGORIES)[number];
type Severity = (typeof SEVERITIES)[number];

export interface RichParameter {
  type: (typeof PARAMETER_TYPES)[number];
  name: string;
  link?: string;
}

interface ResultDetails {
  /** Where to read more: an http(s) URL, or a path on this server. */
  link?: string;
  /** For the `{placeholders}` of the message. Plain text or a number is highlighted. */
  parameters?: Record<string, RichParameter | string | number>;
}

export interface SetupResult extends ResultDetails {
  severity: Severity;
  message?: string;
}

const withSeverity =
  (severity: Severity) =>
  (message?: string, details?: ResultDetails | string): SetupResult => ({
    ...(typeof details === 'string' ? { link: details } : details),
    severity,
    message,
  });

/** Each takes a message, and then a link or `{ link, parameters }`. */
export const SetupResult = {
  /** Nothing needs doing. */
  success: withSeverity('success'),
  /** Nothing needs doing, but the check could not make sure. */
  info: withSeverity('info'),
  /** The check failed, and things still work. */
  warning: withSeverity('warning'),
  /** The check failed, and something does not work or may not. */
  error: withSeverity('error'),
};

export interface CheckReport {
  id: string;
  name: string;
  category: Category;
  severity: Severity;
  message: string;
  template: string;
  parameters: Record<string, RichParameter>;
  link: string | null;
}

const MAX_PARAMETERS = 50;

export const linkSchema = z
  .string()
  .max(2000)
  .refine(isLink, 'must be an http(s) URL with no password, or a path on this server');

// Accepts an http(s) URL or a path on this server. Whitespace and backslashes are refused: a
// browser drops tabs and reads a backslash as a slash, so `/\host` would lead to another server.
function isLink(link: string): boolean {
  if (/[\s\\\p{Cc}]/u.test(link)) return false;
  return /^\/(?!\/)/.test(link) || (/^https?:\/\//i.test(link) && URL.parse(link)?.password === '');
}

const parameterSchema = z.preprocess(
  (given) =>
    typeof given === 'string' || typeof given === 'number'
      ? { type: 'highlight', name: String(given) }
      : given,
  z.object({ type: z.enum(PARAMETER_TYPES), name: z.string(), link: linkSchema.optional() }),
);

export const resultSchema = z.strictObject({
  severity: z.enum(SEVERITIES),
  message: z.string().default(''),
  link: linkSchema.nullish(),
  parameters: z
    .record(z.string(), parameterSchema)
    .refine((all) => Object.keys(all).length <= MAX_PARAMETERS, `at most ${MAX_PARAMETERS}`)
    .default({}),
});
