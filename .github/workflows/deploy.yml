# Deploys by hand, or on a version tag. docs/guides/github-actions.md says how to set up its role and variables.
name: Deploy

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions: {}

concurrency: deploy

jobs:
  deploy:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    environment: production
    permissions:
      contents: read
      id-token: write # for the AWS role
    env:
      STACK: ${{ vars.STACK || 'postern' }}
      ARCH: ${{ vars.ARCH || 'x86_64' }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup toolchain install 1.95 --target aarch64-unknown-linux-gnu && rustup default 1.95
      # Before the role is assumed, so that no build script runs with its credentials.
      - run: make tools build && cargo build --locked --package postern
      - uses: aws-actions/configure-aws-credentials@v4
        with:
          role-to-assume: ${{ vars.AWS_DEPLOY_ROLE }}
          aws-region: ${{ vars.AWS_REGION }}
      - run: make deploy
        env:
          SENDER: ${{ vars.SENDER }}
          GATEWAY: ${{ vars.GATEWAY }}
          PARAMS: ${{ vars.PARAMS }}
