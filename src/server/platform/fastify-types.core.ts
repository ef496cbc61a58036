// What nightshift-core has in place of fastify-types.ts, since Fastify's types would add 10 MB to it.

/** To use it, annotate the parameter with the `FastifyInstance` of your own `fastify`. */
export type FastifyInstance = never;

/** To use it, annotate the parameter with the `FastifyReply` of your own `fastify`. */
export type FastifyReply = never;
