// Stands for a mail service.

/** @type {(to: string, template: string) => Promise<void>} */
export const sendMail = async (to, template) => console.log(`sent ${template} to ${to}`);
