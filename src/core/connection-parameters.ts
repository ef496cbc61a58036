// The parameters of libpq, PostgreSQL's own client: their variables, and the values that they take.

interface Parameter {
  variable?: string;
  values?: readonly string[] | Format;
}

interface Format {
  pattern: RegExp;
  words: string;
}

const SIGN_IN_METHODS = ['password', 'md5', 'gss', 'sspi', 'scram-sha-256', 'oauth', 'none'];

const METHOD = `(${SIGN_IN_METHODS.join('|')})`;
const METHODS = {
  pattern: RegExp(`^(${METHOD}(,${METHOD})*|!${METHOD}(,!${METHOD})*)$`),
  words: `a list of ${SIGN_IN_METHODS.join(', ')}, with a ! before all or none of them`,
};
const WHOLE = { pattern: /^\s*[+-]?\d+\s*$/, words: 'a whole number' };
const TLS_VERSION = { pattern: /^TLSv1(\.[123])?$/i, words: 'TLSv1, TLSv1.1, TLSv1.2 or TLSv1.3' };
const PROTOCOLS = ['3.0', '3.2', 'latest'];
const NEED = ['disable', 'prefer', 'require'];

const PARAMETERS = {
  host: { variable: 'PGHOST' },
  hostaddr: { variable: 'PGHOSTADDR' },
  port: { variable: 'PGPORT' },
  dbname: { variable: 'PGDATABASE' },
  user: { variable: 'PGUSER' },
  password: { variable: 'PGPASSWORD' },
  passfile: { variable: 'PGPASSFILE' },
  service: { variable: 'PGSERVICE' },
  options: { variable: 'PGOPTIONS' },
  connect_timeout: { variable: 'PGCONNECT_TIMEOUT', values: WHOLE },
  target_session_attrs: {
    variable: 'PGTARGETSESSIONATTRS',
    values: ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'],
  },
  load_balance_hosts: { variable: 'PGLOADBALANCEHOSTS', values: ['disable', 'random'] },
  require_auth: { variable: 'PGREQUIREAUTH', values: METHODS },
  channel_binding: { variable: 'PGCHANNELBINDING', values: NEED },
  sslmode: {
    variable: 'PGSSLMODE',
    // The last is the Node driver's own.
    values: ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'],
  },
  sslnegotiation: { variable: 'PGSSLNEGOTIATION', values: ['postgres', 'direct'] },
  sslrootcert: { variable: 'PGSSLROOTCERT' },
  sslcert: { variable: 'PGSSLCERT' },
  sslkey: { variable: 'PGSSLKEY' },
  sslpassword: {},
  sslcertmode: { variable: 'PGSSLCERTMODE', values: ['disable', 'allow', 'require'] },
  sslcrl: { variable: 'PGSSLCRL' },
  sslcrldir: { variable: 'PGSSLCRLDIR' },
  sslsni: { variable: 'PGSSLSNI' },
  ssl_min_protocol_version: { variable: 'PGSSLMINPROTOCOLVERSION', values: TLS_VERSION },
  ssl_max_protocol_version: { variable: 'PGSSLMAXPROTOCOLVERSION', values: TLS_VERSION },
  keepalives: { values: WHOLE },
  keepalives_idle: { values: WHOLE },

  // Some values of these cannot be honoured.
  gssencmode: { variable: 'PGGSSENCMODE', values: NEED },
  requirepeer: { variable: 'PGREQUIREPEER' },
  replication: {},
  min_protocol_version: { variable: 'PGMINPROTOCOLVERSION', values: PROTOCOLS },
  keepalives_interval: { values: WHOLE },
  keepalives_count: { values: WHOLE },
  tcp_user_timeout: { values: WHOLE },
  sslkeylogfile: {},
  scram_client_key: {},
  scram_server_key: {},

  // These change nothing. Nightshift names its sessions itself, and always talks UTF-8.
  application_name: {},
  fallback_application_name: {},
  client_encoding: {},
  max_protocol_version: { values: PROTOCOLS },
  sslcompression: {},
  krbsrvname: {},
  gsslib: {},
  gssdelegation: {},
  oauth_issuer: {},
  oauth_client_id: {},
  oauth_client_secret: {},
  oauth_scope: {},
} satisfies Record<string, Parameter>;

export type Keyword = keyof typeof PARAMETERS;
export type Parameters = Partial<Record<Keyword, string>>;

export const KEYWORDS = Object.keys(PARAMETERS) as Keyword[];

export function isKeyword(name: string): name is Keyword {
  return Object.hasOwn(PARAMETERS, name);
}

export function variableOf(keyword: Keyword): string | undefined {
  const parameter: Parameter = PARAMETERS[keyword];
  return parameter.variable;
}

/** What the value should have been, if it is not valid. An empty value stands for the default. */
export function expectedInstead(keyword: Keyword, value: string): string | undefined {
  const { values }: Parameter = PARAMETERS[keyword];
  if (values === undefined || value === '') return undefined;
  if ('pattern' in values) return values.pattern.test(value) ? undefined : values.words;
  return values.includes(value) ? undefined : `one of ${values.join(', ')}`;
}
