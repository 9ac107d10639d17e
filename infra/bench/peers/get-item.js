// The cold-start peer: the AWS SDK and one GetItem.
import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { serve } from "./runtime.js";

const client = new DynamoDBClient({});
const read = { TableName: process.env.ACCOUNTS_TABLE, Key: { pk: { S: "sequence#users" }, sk: { S: "-" } } };

void serve(async () => {
  const { Item } = await client.send(new GetItemCommand(read));
  return { statusCode: Item ? 200 : 404, body: JSON.stringify(Item ?? {}) };
});
