// The part of gettext-parser that is used here. The package has no types of its own.
declare module 'gettext-parser' {
  export interface Entry {
    msgctxt?: string;
    msgid: string;
    msgid_plural?: string;
    msgstr: string[];
    comments?: { reference?: string; extracted?: string; flag?: string };
  }

  export interface Table {
    charset?: string;
    headers?: Record<string, string>;
    /** By context, and then by msgid. */
    translations: Record<string, Record<string, Entry>>;
  }

  export const po: {
    parse(text: string): Table;
    compile(table: Table, options?: { foldLength?: number }): Buffer;
  };
}
