/** Postern's address. The server writes this module. */
export const url: string;
