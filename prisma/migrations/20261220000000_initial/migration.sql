-- DDL commits by itself, so each statement is safe to run again after a crash.

CREATE TABLE IF NOT EXISTS `event_log_head` (
  `id` INTEGER NOT NULL,
  `position` BIGINT NOT NULL,
  `writtenAt` DATETIME(3) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `named_locks` (
  `name` VARCHAR(191) NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `feed_days` (
  `feedId` VARCHAR(255) NOT NULL,
  `day` DATE NOT NULL,
  `revision` BIGINT NOT NULL,
  `dueAt` DATETIME(3) NOT NULL,
  PRIMARY KEY (`feedId`, `day`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `organizations` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `originatedId` VARCHAR(191) NULL,
  `name` VARCHAR(255) NOT NULL,
  `maxMemoryGb` INTEGER NOT NULL DEFAULT 256,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `organizations_seq_key` (`seq`),
  UNIQUE INDEX `organizations_originatedId_key` (`originatedId`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `users` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `organizationId` VARCHAR(191) NOT NULL,
  `email` VARCHAR(255) NOT NULL,
  `emailFolded` VARCHAR(512) NOT NULL,
  `firstName` VARCHAR(255) NULL,
  `middleName` VARCHAR(255) NULL,
  `lastName` VARCHAR(255) NULL,
  `username` VARCHAR(191) NULL,
  `role` ENUM('ADMIN', 'ORG_ADMIN', 'MEMBER') NOT NULL DEFAULT 'MEMBER',
  PRIMARY KEY (`id`),
  UNIQUE INDEX `users_seq_key` (`seq`),
  UNIQUE INDEX `users_emailFolded_key` (`emailFolded`),
  UNIQUE INDEX `users_username_key` (`username`),
  INDEX `users_organizationId_seq_idx` (`organizationId`, `seq`),
  CONSTRAINT `users_organizationId_fkey` FOREIGN KEY (`organizationId`) REFERENCES `organizations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `projects` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `originatedId` VARCHAR(191) NULL,
  `origination` VARCHAR(255) NULL,
  `title` VARCHAR(500) NOT NULL,
  `piId` VARCHAR(191) NOT NULL,
  `createdTime` DATETIME(3) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `projects_seq_key` (`seq`),
  UNIQUE INDEX `projects_originatedId_key` (`originatedId`),
  INDEX `projects_piId_seq_idx` (`piId`, `seq`),
  CONSTRAINT `projects_piId_fkey` FOREIGN KEY (`piId`) REFERENCES `users` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `api_keys` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `name` VARCHAR(255) NOT NULL,
  `role` ENUM('ADMIN', 'ORG_ADMIN', 'MEMBER') NOT NULL,
  `organizationId` VARCHAR(191) NULL,
  `userId` VARCHAR(191) NULL,
  `secretHash` CHAR(64) NOT NULL,
  `createdAt` DATETIME(3) NOT NULL,
  `expiresAt` DATETIME(3) NULL,
  `revokedAt` DATETIME(3) NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `api_keys_seq_key` (`seq`),
  UNIQUE INDEX `api_keys_secretHash_key` (`secretHash`),
  INDEX `api_keys_organizationId_seq_idx` (`organizationId`, `seq`),
  INDEX `api_keys_userId_idx` (`userId`),
  CONSTRAINT `api_keys_organizationId_fkey` FOREIGN KEY (`organizationId`) REFERENCES `organizations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE,
  CONSTRAINT `api_keys_userId_fkey` FOREIGN KEY (`userId`) REFERENCES `users` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `compute_clusters` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `name` VARCHAR(255) NOT NULL,
  `nameFolded` VARCHAR(512) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `compute_clusters_seq_key` (`seq`),
  UNIQUE INDEX `compute_clusters_nameFolded_key` (`nameFolded`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `compute_resources` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `name` VARCHAR(255) NOT NULL,
  `resourceType` VARCHAR(255) NOT NULL,
  `resourceAmount` INTEGER NULL,
  `slurmTres` VARCHAR(191) NULL,
  `slurmPartition` VARCHAR(191) NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `compute_resources_seq_key` (`seq`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `resource_rates` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `resourceId` VARCHAR(191) NOT NULL,
  `rate` DECIMAL(38, 18) NOT NULL,
  `startTime` DATETIME(3) NOT NULL,
  `endTime` DATETIME(3) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `resource_rates_seq_key` (`seq`),
  INDEX `resource_rates_resourceId_startTime_seq_idx` (`resourceId`, `startTime`, `seq`),
  CONSTRAINT `resource_rates_resourceId_fkey` FOREIGN KEY (`resourceId`) REFERENCES `compute_resources` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `compute_allocations` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `projectId` VARCHAR(191) NOT NULL,
  `clusterId` VARCHAR(191) NOT NULL,
  `name` VARCHAR(255) NOT NULL,
  `status` ENUM('ACTIVE', 'INACTIVE', 'DELETED') NOT NULL,
  `startTime` DATETIME(3) NULL,
  `endTime` DATETIME(3) NULL,
  `slurmAccount` VARCHAR(191) NULL,
  `initialSuAmount` DECIMAL(38, 18) NOT NULL,
  `grantedSuAmount` DECIMAL(38, 18) NOT NULL,
  `usedSuAmount` DECIMAL(38, 18) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `compute_allocations_seq_key` (`seq`),
  INDEX `compute_allocations_projectId_seq_idx` (`projectId`, `seq`),
  INDEX `compute_allocations_clusterId_seq_idx` (`clusterId`, `seq`),
  CONSTRAINT `compute_allocations_projectId_fkey` FOREIGN KEY (`projectId`) REFERENCES `projects` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE,
  CONSTRAINT `compute_allocations_clusterId_fkey` FOREIGN KEY (`clusterId`) REFERENCES `compute_clusters` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `resource_attachments` (
  `id` VARCHAR(191) NOT NULL,
  `allocationId` VARCHAR(191) NOT NULL,
  `resourceId` VARCHAR(191) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `resource_attachments_allocationId_resourceId_key` (`allocationId`, `resourceId`),
  INDEX `resource_attachments_resourceId_idx` (`resourceId`),
  CONSTRAINT `resource_attachments_allocationId_fkey` FOREIGN KEY (`allocationId`) REFERENCES `compute_allocations` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `resource_attachments_resourceId_fkey` FOREIGN KEY (`resourceId`) REFERENCES `compute_resources` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `memberships` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `allocationId` VARCHAR(191) NOT NULL,
  `userId` VARCHAR(191) NOT NULL,
  `allocationAmount` DECIMAL(38, 18) NULL,
  `usedSuAmount` DECIMAL(38, 18) NOT NULL,
  `startTime` DATETIME(3) NULL,
  `endTime` DATETIME(3) NULL,
  `status` ENUM('ACTIVE', 'INACTIVE', 'DELETED') NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `memberships_seq_key` (`seq`),
  UNIQUE INDEX `memberships_userId_allocationId_key` (`userId`, `allocationId`),
  INDEX `memberships_allocationId_startTime_seq_idx` (`allocationId`, `startTime`, `seq`),
  CONSTRAINT `memberships_allocationId_fkey` FOREIGN KEY (`allocationId`) REFERENCES `compute_allocations` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `memberships_userId_fkey` FOREIGN KEY (`userId`) REFERENCES `users` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `allocation_diffs` (
  `id` VARCHAR(191) NOT NULL,
  `seq` BIGINT NOT NULL AUTO_INCREMENT,
  `allocationId` VARCHAR(191) NOT NULL,
  `diffType` VARCHAR(64) NOT NULL,
  `newSuAmount` DECIMAL(38, 18) NOT NULL,
  `status` ENUM('ACTIVE', 'INACTIVE', 'DELETED') NOT NULL,
  `timestamp` DATETIME(3) NOT NULL,
  `description` TEXT NULL,
  PRIMARY KEY (`seq`),
  UNIQUE INDEX `allocation_diffs_id_key` (`id`),
  INDEX `allocation_diffs_allocationId_timestamp_seq_idx` (`allocationId`, `timestamp`, `seq`),
  CONSTRAINT `allocation_diffs_allocationId_fkey` FOREIGN KEY (`allocationId`) REFERENCES `compute_allocations` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `change_requests` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `allocationId` VARCHAR(191) NOT NULL,
  `requestedSuAmount` DECIMAL(38, 18) NULL,
  `requestedStatus` ENUM('ACTIVE', 'INACTIVE', 'DELETED') NULL,
  `reason` TEXT NULL,
  `changeStatus` ENUM('PENDING', 'APPROVED', 'REJECTED', 'CANCELLED') NOT NULL,
  `requesterId` VARCHAR(191) NOT NULL,
  `approverId` VARCHAR(191) NULL,
  `timestamp` DATETIME(3) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `change_requests_seq_key` (`seq`),
  INDEX `change_requests_allocationId_timestamp_seq_idx` (`allocationId`, `timestamp`, `seq`),
  INDEX `change_requests_requesterId_timestamp_seq_idx` (`requesterId`, `timestamp`, `seq`),
  INDEX `change_requests_approverId_idx` (`approverId`),
  INDEX `change_requests_timestamp_seq_idx` (`timestamp`, `seq`),
  CONSTRAINT `change_requests_allocationId_fkey` FOREIGN KEY (`allocationId`) REFERENCES `compute_allocations` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `change_requests_requesterId_fkey` FOREIGN KEY (`requesterId`) REFERENCES `users` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE,
  CONSTRAINT `change_requests_approverId_fkey` FOREIGN KEY (`approverId`) REFERENCES `users` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `change_request_events` (
  `id` VARCHAR(191) NOT NULL,
  `position` BIGINT NOT NULL,
  `changeRequestId` VARCHAR(191) NOT NULL,
  `allocationId` VARCHAR(191) NOT NULL,
  `projectId` VARCHAR(191) NOT NULL,
  `eventType` VARCHAR(64) NOT NULL,
  `description` TEXT NULL,
  `actorId` VARCHAR(191) NULL,
  `timestamp` DATETIME(3) NOT NULL,
  PRIMARY KEY (`position`),
  UNIQUE INDEX `change_request_events_id_key` (`id`),
  INDEX `change_request_events_changeRequestId_timestamp_position_idx` (`changeRequestId`, `timestamp`, `position`),
  INDEX `change_request_events_allocationId_timestamp_position_idx` (`allocationId`, `timestamp`, `position`),
  INDEX `change_request_events_projectId_idx` (`projectId`),
  INDEX `change_request_events_actorId_idx` (`actorId`),
  INDEX `change_request_events_timestamp_position_idx` (`timestamp`, `position`),
  CONSTRAINT `change_request_events_actorId_fkey` FOREIGN KEY (`actorId`) REFERENCES `users` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `usage_records` (
  `id` CHAR(36) NOT NULL,
  `seq` BIGINT NOT NULL AUTO_INCREMENT,
  `externalId` VARCHAR(255) NOT NULL,
  `allocationId` VARCHAR(191) NOT NULL,
  `resourceId` VARCHAR(191) NOT NULL,
  `userId` VARCHAR(191) NULL,
  `organizationId` VARCHAR(191) NOT NULL,
  `quantity` DECIMAL(38, 18) NOT NULL,
  `suAmount` DECIMAL(38, 18) NOT NULL,
  `startTime` DATETIME(3) NOT NULL,
  `endTime` DATETIME(3) NOT NULL,
  PRIMARY KEY (`seq`),
  UNIQUE INDEX `usage_records_externalId_allocationId_resourceId_key` (`externalId`, `allocationId`, `resourceId`),
  INDEX `usage_records_allocationId_startTime_seq_idx` (`allocationId`, `startTime`, `seq`),
  INDEX `usage_records_resourceId_idx` (`resourceId`),
  INDEX `usage_records_userId_allocationId_idx` (`userId`, `allocationId`),
  INDEX `usage_records_organizationId_endTime_idx` (`organizationId`, `endTime`),
  CONSTRAINT `usage_records_allocationId_fkey` FOREIGN KEY (`allocationId`) REFERENCES `compute_allocations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE,
  CONSTRAINT `usage_records_resourceId_fkey` FOREIGN KEY (`resourceId`) REFERENCES `compute_resources` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE,
  CONSTRAINT `usage_records_userId_fkey` FOREIGN KEY (`userId`) REFERENCES `users` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE,
  CONSTRAINT `usage_records_organizationId_fkey` FOREIGN KEY (`organizationId`) REFERENCES `organizations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `platform_capacity` (
  `id` INTEGER NOT NULL,
  `memoryGb` INTEGER NULL,
  PRIMARY KEY (`id`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `platform_slots` (
  `startsAt` DATETIME(3) NOT NULL,
  `reservedGb` BIGINT NOT NULL,
  PRIMARY KEY (`startsAt`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `organization_slots` (
  `organizationId` VARCHAR(191) NOT NULL,
  `startsAt` DATETIME(3) NOT NULL,
  `reservedGb` INTEGER NOT NULL,
  PRIMARY KEY (`organizationId`, `startsAt`),
  CONSTRAINT `organization_slots_organizationId_fkey` FOREIGN KEY (`organizationId`) REFERENCES `organizations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `reservations` (
  `id` VARCHAR(191) NOT NULL,
  `position` BIGINT NOT NULL,
  `organizationId` VARCHAR(191) NOT NULL,
  `projectId` VARCHAR(191) NULL,
  `createdAt` DATETIME(3) NOT NULL,
  PRIMARY KEY (`position`),
  UNIQUE INDEX `reservations_id_key` (`id`),
  INDEX `reservations_organizationId_createdAt_position_idx` (`organizationId`, `createdAt`, `position`),
  INDEX `reservations_projectId_idx` (`projectId`),
  CONSTRAINT `reservations_organizationId_fkey` FOREIGN KEY (`organizationId`) REFERENCES `organizations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE,
  CONSTRAINT `reservations_projectId_fkey` FOREIGN KEY (`projectId`) REFERENCES `projects` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `reserved_intervals` (
  `reservationPosition` BIGINT NOT NULL,
  `startsAt` DATETIME(3) NOT NULL,
  `capacityGb` INTEGER NOT NULL,
  PRIMARY KEY (`reservationPosition`, `startsAt`),
  INDEX `reserved_intervals_startsAt_idx` (`startsAt`),
  CONSTRAINT `reserved_intervals_reservationPosition_fkey` FOREIGN KEY (`reservationPosition`) REFERENCES `reservations` (`position`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `idempotency_keys` (
  `organizationId` VARCHAR(191) NOT NULL,
  `keyHash` CHAR(64) NOT NULL,
  `requestHash` CHAR(64) NOT NULL,
  `reservationId` VARCHAR(191) NULL,
  `shortfall` MEDIUMTEXT NULL,
  `expiresAt` DATETIME(3) NULL,
  PRIMARY KEY (`organizationId`, `keyHash`),
  INDEX `idempotency_keys_reservationId_idx` (`reservationId`),
  INDEX `idempotency_keys_expiresAt_idx` (`expiresAt`),
  CONSTRAINT `idempotency_keys_organizationId_fkey` FOREIGN KEY (`organizationId`) REFERENCES `organizations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE,
  CONSTRAINT `idempotency_keys_reservationId_fkey` FOREIGN KEY (`reservationId`) REFERENCES `reservations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `memory_usage` (
  `seq` BIGINT NOT NULL AUTO_INCREMENT,
  `organizationId` VARCHAR(191) NOT NULL,
  `externalId` VARCHAR(255) NOT NULL,
  `memoryGb` DECIMAL(38, 18) NOT NULL,
  `startTime` DATETIME(3) NOT NULL,
  `endTime` DATETIME(3) NOT NULL,
  PRIMARY KEY (`seq`),
  UNIQUE INDEX `memory_usage_organizationId_externalId_key` (`organizationId`, `externalId`),
  INDEX `memory_usage_organizationId_startTime_idx` (`organizationId`, `startTime`),
  INDEX `memory_usage_organizationId_endTime_idx` (`organizationId`, `endTime`),
  CONSTRAINT `memory_usage_organizationId_fkey` FOREIGN KEY (`organizationId`) REFERENCES `organizations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `tenants` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `name` VARCHAR(191) NOT NULL,
  `organizationId` VARCHAR(191) NOT NULL,
  `ecosystem` VARCHAR(32) NOT NULL,
  `sourceSettings` MEDIUMTEXT NOT NULL,
  `feedId` VARCHAR(255) NOT NULL,
  `currency` CHAR(3) NOT NULL,
  `lookbackDays` INTEGER NOT NULL,
  `runIntervalMinutes` INTEGER NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `tenants_seq_key` (`seq`),
  UNIQUE INDEX `tenants_name_key` (`name`),
  INDEX `tenants_organizationId_seq_idx` (`organizationId`, `seq`),
  CONSTRAINT `tenants_organizationId_fkey` FOREIGN KEY (`organizationId`) REFERENCES `organizations` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `tenant_dates` (
  `tenantSeq` INTEGER NOT NULL,
  `day` DATE NOT NULL,
  `revision` BIGINT NOT NULL,
  `staleAt` DATETIME(3) NULL,
  `runSeq` INTEGER NOT NULL,
  `chargebackRows` INTEGER NOT NULL,
  PRIMARY KEY (`tenantSeq`, `day`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `pipeline_runs` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `tenantId` VARCHAR(191) NOT NULL,
  `activeTenantId` VARCHAR(191) NULL,
  `status` ENUM('QUEUED', 'RUNNING', 'COMPLETED', 'FAILED') NOT NULL,
  `stage` ENUM('GATHERING_BILLING', 'GATHERING_RESOURCES', 'CALCULATING') NULL,
  `currentDate` DATETIME(3) NULL,
  `datesTotal` INTEGER NOT NULL DEFAULT 0,
  `datesGathered` INTEGER NOT NULL DEFAULT 0,
  `datesCalculated` INTEGER NOT NULL DEFAULT 0,
  `chargebackRowsWritten` INTEGER NOT NULL DEFAULT 0,
  `errors` MEDIUMTEXT NOT NULL,
  `warnings` MEDIUMTEXT NOT NULL,
  `queuedAt` DATETIME(3) NOT NULL,
  `startedAt` DATETIME(3) NULL,
  `heartbeatAt` DATETIME(3) NULL,
  `completedAt` DATETIME(3) NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `pipeline_runs_seq_key` (`seq`),
  UNIQUE INDEX `pipeline_runs_activeTenantId_key` (`activeTenantId`),
  INDEX `pipeline_runs_tenantId_seq_idx` (`tenantId`, `seq`),
  CONSTRAINT `pipeline_runs_tenantId_fkey` FOREIGN KEY (`tenantId`) REFERENCES `tenants` (`id`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `billing_files` (
  `id` VARCHAR(191) NOT NULL,
  `seq` INTEGER NOT NULL AUTO_INCREMENT,
  `tenantSeq` INTEGER NOT NULL,
  `name` VARCHAR(255) NOT NULL,
  `contentHash` CHAR(64) NOT NULL,
  `lineCount` INTEGER NOT NULL,
  `replacedLines` INTEGER NOT NULL,
  `skippedLines` INTEGER NOT NULL,
  `uploadedAt` DATETIME(3) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `billing_files_seq_key` (`seq`),
  UNIQUE INDEX `billing_files_tenantSeq_contentHash_key` (`tenantSeq`, `contentHash`),
  INDEX `billing_files_tenantSeq_seq_idx` (`tenantSeq`, `seq`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `billing_file_deliveries` (
  `fileSeq` INTEGER NOT NULL,
  `delivery` VARCHAR(191) NOT NULL,
  PRIMARY KEY (`fileSeq`, `delivery`),
  CONSTRAINT `billing_file_deliveries_fileSeq_fkey` FOREIGN KEY (`fileSeq`) REFERENCES `billing_files` (`seq`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `billing_segments` (
  `fileSeq` INTEGER NOT NULL,
  `segment` INTEGER NOT NULL,
  `day` DATE NOT NULL,
  `billingAccountId` VARCHAR(512) NOT NULL,
  `billingPeriod` DATE NOT NULL,
  `lineCount` INTEGER NOT NULL,
  PRIMARY KEY (`fileSeq`, `segment`),
  CONSTRAINT `billing_segments_fileSeq_fkey` FOREIGN KEY (`fileSeq`) REFERENCES `billing_files` (`seq`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `billing_lines` (
  `tenantSeq` INTEGER NOT NULL,
  `timestamp` DATETIME(3) NOT NULL,
  `fileSeq` INTEGER NOT NULL,
  `lineNumber` INTEGER NOT NULL,
  `segment` INTEGER NOT NULL,
  `granularity` VARCHAR(16) NOT NULL,
  `environmentId` VARCHAR(512) NULL,
  `environmentName` VARCHAR(512) NULL,
  `resourceId` VARCHAR(2048) NULL,
  `resourceName` VARCHAR(2048) NULL,
  `resourceType` VARCHAR(255) NULL,
  `productCategory` VARCHAR(255) NOT NULL,
  `productType` VARCHAR(255) NOT NULL,
  `chargeCategory` VARCHAR(255) NULL,
  `quantity` DECIMAL(38, 18) NULL,
  `unitPrice` DECIMAL(38, 18) NULL,
  `totalCost` DECIMAL(38, 18) NOT NULL,
  `billedCost` DECIMAL(38, 18) NULL,
  `effectiveCost` DECIMAL(38, 18) NULL,
  `tags` TEXT NULL,
  `metadata` TEXT NULL,
  PRIMARY KEY (`tenantSeq`, `timestamp`, `fileSeq`, `lineNumber`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `chargeback_dimensions` (
  `seq` BIGINT NOT NULL AUTO_INCREMENT,
  `id` CHAR(36) NOT NULL,
  `tenantSeq` INTEGER NOT NULL,
  `identityId` VARCHAR(512) NOT NULL,
  `resourceId` VARCHAR(2048) NULL,
  `environmentId` VARCHAR(512) NULL,
  `productCategory` VARCHAR(255) NOT NULL,
  `productType` VARCHAR(255) NOT NULL,
  `costType` ENUM('USAGE', 'SHARED') NOT NULL,
  `allocationMethod` VARCHAR(32) NOT NULL,
  `allocationDetail` VARCHAR(512) NULL,
  PRIMARY KEY (`seq`),
  UNIQUE INDEX `chargeback_dimensions_id_key` (`id`),
  INDEX `chargeback_dimensions_tenantSeq_identityId_idx` (`tenantSeq`, `identityId`),
  INDEX `chargeback_dimensions_tenantSeq_resourceId_idx` (`tenantSeq`, `resourceId`(512))
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `chargebacks` (
  `tenantSeq` INTEGER NOT NULL,
  `timestamp` DATETIME(3) NOT NULL,
  `ordinal` INTEGER NOT NULL,
  `dimensionSeq` BIGINT NOT NULL,
  `amount` DECIMAL(38, 18) NOT NULL,
  `metadata` TEXT NULL,
  PRIMARY KEY (`tenantSeq`, `timestamp`, `ordinal`),
  INDEX `chargebacks_dimensionSeq_timestamp_idx` (`dimensionSeq`, `timestamp`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `cost_rollups` (
  `tenantSeq` INTEGER NOT NULL,
  `shape` VARCHAR(16) NOT NULL,
  `periodStart` DATE NOT NULL,
  `groupHash` CHAR(36) NOT NULL,
  `identityId` VARCHAR(512) NOT NULL,
  `costType` ENUM('USAGE', 'SHARED') NOT NULL,
  `environmentId` VARCHAR(512) NULL,
  `productCategory` VARCHAR(255) NULL,
  `productType` VARCHAR(255) NULL,
  `allocationMethod` VARCHAR(32) NULL,
  `amount` DECIMAL(38, 18) NOT NULL,
  `rowCount` INTEGER NOT NULL,
  PRIMARY KEY (`tenantSeq`, `shape`, `periodStart`, `groupHash`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `tags` (
  `seq` BIGINT NOT NULL AUTO_INCREMENT,
  `id` CHAR(36) NOT NULL,
  `tenantSeq` INTEGER NOT NULL,
  `dimensionSeq` BIGINT NOT NULL,
  `tagKey` VARCHAR(191) NOT NULL,
  `tagValue` CHAR(36) NOT NULL,
  `displayName` VARCHAR(255) NOT NULL,
  `createdBy` VARCHAR(255) NOT NULL,
  `createdAt` DATETIME(3) NOT NULL,
  PRIMARY KEY (`seq`),
  UNIQUE INDEX `tags_id_key` (`id`),
  UNIQUE INDEX `tags_dimensionSeq_tagKey_key` (`dimensionSeq`, `tagKey`),
  INDEX `tags_tenantSeq_seq_idx` (`tenantSeq`, `seq`),
  CONSTRAINT `tags_dimensionSeq_fkey` FOREIGN KEY (`dimensionSeq`) REFERENCES `chargeback_dimensions` (`seq`) ON DELETE RESTRICT ON UPDATE CASCADE
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

CREATE TABLE IF NOT EXISTS `inventory_items` (
  `id` CHAR(36) NOT NULL,
  `seq` BIGINT NOT NULL AUTO_INCREMENT,
  `tenantSeq` INTEGER NOT NULL,
  `kind` ENUM('RESOURCE', 'IDENTITY') NOT NULL,
  `externalId` VARCHAR(2048) NOT NULL,
  `itemType` VARCHAR(255) NOT NULL,
  `displayName` VARCHAR(2048) NULL,
  `parentId` VARCHAR(512) NULL,
  `ownerId` VARCHAR(512) NULL,
  `metadata` TEXT NULL,
  `createdAt` DATETIME(3) NOT NULL,
  `lastSeenAt` DATETIME(3) NOT NULL,
  `deletedAt` DATETIME(3) NULL,
  `runSeq` INTEGER NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `inventory_items_seq_key` (`seq`),
  INDEX `inventory_items_tenantSeq_kind_seq_idx` (`tenantSeq`, `kind`, `seq`)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

INSERT IGNORE INTO `event_log_head` (`id`, `position`, `writtenAt`) VALUES (1, 0, '1970-01-01');

INSERT IGNORE INTO `platform_capacity` (`id`, `memoryGb`) VALUES (1, NULL);
